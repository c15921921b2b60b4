using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace DistCuckoo.Protocol;

/// <summary>
/// One party's certificate and the authority that it trusts, from a directory of PEM files. Peers are trusted by
/// authority and role, not by host name, because silos change addresses: only a silo's certificate allows server use.
/// </summary>
internal sealed class TlsIdentity
{
    public const string AuthorityName = "ca";
    public const string SiloName = "silo";
    public const string ClientName = "client";
    public const string ServerUse = "1.3.6.1.5.5.7.3.1";
    public const string ClientUse = "1.3.6.1.5.5.7.3.2";

    private readonly X509Certificate2 _authority;

    private TlsIdentity(X509Certificate2 authority, X509Certificate2 certificate) =>
        (_authority, Certificate) = (authority, certificate);

    public X509Certificate2 Certificate { get; }

    /// <summary>Reads <c>ca.pem</c>, <c>NAME.pem</c> and <c>NAME.key</c>.</summary>
    /// <exception cref="ArgumentException">A file is missing or is not what it should be.</exception>
    public static TlsIdentity Load(string directory, string name)
    {
        try
        {
            var authority = X509Certificate2.CreateFromPem(File.ReadAllText(Path.Combine(directory, AuthorityName + ".pem")));
            using var pem = X509Certificate2.CreateFromPemFile(
                Path.Combine(directory, name + ".pem"), Path.Combine(directory, name + ".key"));

            // Windows cannot use a key that was read from PEM in a handshake until it has been through PKCS #12.
            return new TlsIdentity(authority, X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), null));
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new ArgumentException(
                $"Cannot read ca.pem, {name}.pem and {name}.key in '{directory}' (`distcuckoo certs DIR` makes them): "
                    + error.Message,
                error);
        }
    }

    /// <summary>Returns why <paramref name="peer"/> is not trusted for <paramref name="use"/>, or null if it is.</summary>
    public string? Distrust(X509Certificate2 peer, string use)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.Add(_authority);
        chain.ChainPolicy.ApplicationPolicy.Add(new Oid(use));
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        if (chain.Build(peer))
        {
            return null;
        }

        var flags = chain.ChainStatus.Aggregate(X509ChainStatusFlags.NoError, (all, status) => all | status.Status);
        return flags switch
        {
            X509ChainStatusFlags.NotTimeValid => "has expired or is not valid yet",
            X509ChainStatusFlags.NotValidForUsage => use == ServerUse ? "is not a silo's" : "is not a client's",
            _ => "is from another authority than the one in ca.pem",
        };
    }
}
