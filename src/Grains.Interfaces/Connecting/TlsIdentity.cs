using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace DistCuckoo.Protocol;

/// <summary>
/// One party's certificate and the authorities that it trusts, from a directory of PEM files. Peers are trusted by
/// authority and role, not by host name, because silos change addresses: only a silo's certificate allows server use.
/// </summary>
internal sealed class TlsIdentity
{
    public const string AuthorityName = "ca";
    public const string SiloName = "silo";
    public const string ClientName = "client";
    public const string ServerUse = "1.3.6.1.5.5.7.3.1";
    public const string ClientUse = "1.3.6.1.5.5.7.3.2";

    /// <summary>The name that a dialer asks for. Nothing checks it.</summary>
    public const string HostName = "distcuckoo";

    private readonly X509Certificate2[] _authorities;
    private readonly X509Certificate2[] _intermediates;
    private readonly SslStreamCertificateContext _shown;

    private TlsIdentity(X509Certificate2[] authorities, X509Certificate2 certificate, X509Certificate2[] intermediates)
    {
        (_authorities, Certificate, _intermediates) = (authorities, certificate, intermediates);
        _shown = SslStreamCertificateContext.Create(
            certificate, [.. intermediates.Length > 0 ? intermediates : authorities], offline: true);
    }

    public X509Certificate2 Certificate { get; }

    /// <summary>
    /// Reads <c>ca.pem</c>, <c>NAME.pem</c> and <c>NAME.key</c>, or the <c>ca.crt</c>, <c>tls.crt</c> and <c>tls.key</c> of a
    /// Kubernetes secret. The key may be in the certificate's file.
    /// </summary>
    /// <exception cref="ArgumentException">A file is missing or is not what it should be.</exception>
    public static TlsIdentity Load(string directory, string name)
    {
        try
        {
            X509Certificate2[] authorities = new PemFile(Find(AuthorityName + ".pem", AuthorityName + ".crt")).Certificates();
            string own = Find(name + ".pem", name + ".crt", "tls.crt");
            X509Certificate2[] chain = new PemFile(own).Certificates();
            string keyFile = Path.ChangeExtension(own, ".key");
            string key = new PemFile(Path.Exists(keyFile) ? keyFile : own).PrivateKey();
            using X509Certificate2 certificate = chain.Select(link => WithKey(link, key)).FirstOrDefault(link => link is not null)
                ?? throw new CryptographicException(
                    $"The key belongs to no certificate in {Path.GetFileName(own)}, or is neither an RSA nor an ECDSA key.");
            return new TlsIdentity(authorities, ForHandshakes(certificate), [.. chain.Where(link => !Same(link, certificate))]);
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new ArgumentException(
                $"Cannot read ca.pem, {name}.pem and {name}.key in '{directory}' (`distcuckoo certs DIR` makes them): "
                    + error.Message,
                error);
        }

        string Find(params string[] files) =>
            files.Select(file => Path.Combine(directory, file)).FirstOrDefault(Path.Exists) ?? Path.Combine(directory, files[0]);
    }

    /// <summary>Makes a handshake show this certificate with its intermediates. A resumed one would show none.</summary>
    public void ShowIn(SslClientAuthenticationOptions handshake)
    {
        (handshake.ClientCertificates, handshake.ClientCertificateContext) = (null, _shown);
        (handshake.TargetHost, handshake.CertificateChainPolicy, handshake.AllowTlsResume) = (HostName, OfflinePolicy(), false);
    }

    /// <inheritdoc cref="ShowIn(SslClientAuthenticationOptions)"/>
    public void ShowIn(SslServerAuthenticationOptions handshake)
    {
        (handshake.ServerCertificateSelectionCallback, handshake.ServerCertificateContext) = (null, _shown);
        (handshake.CertificateChainPolicy, handshake.AllowTlsResume) = (OfflinePolicy(), false);
    }

    /// <summary>Trusts nothing, and fetches nothing from the addresses that a peer's certificate names.</summary>
    public static X509ChainPolicy OfflinePolicy() => new()
    {
        TrustMode = X509ChainTrustMode.CustomRootTrust,
        RevocationMode = X509RevocationMode.NoCheck,
        DisableCertificateDownloads = true,
    };

    /// <summary>Returns why <paramref name="peer"/> is not trusted for <paramref name="use"/>, or null if it is.</summary>
    /// <param name="peer">The certificate.</param>
    /// <param name="use">The role that it must allow.</param>
    /// <param name="handshake">The chain that a handshake reports, for the intermediates that the peer sent.</param>
    public string? Distrust(X509Certificate2 peer, string use, X509Chain? handshake = null)
    {
        using var chain = new X509Chain { ChainPolicy = OfflinePolicy() };
        chain.ChainPolicy.CustomTrustStore.AddRange(_authorities);
        X509Certificate2[] candidates = [.. _authorities, .. _intermediates, .. handshake?.ChainPolicy.ExtraStore ?? []];
        chain.ChainPolicy.ExtraStore.AddRange(candidates);
        chain.ChainPolicy.ApplicationPolicy.Add(new Oid(use));
        if (chain.Build(peer))
        {
            return null;
        }

        // .NET trusts only roots. An intermediate in ca.pem is an authority too, so the chain is judged up to that one.
        X509ChainElement[] links = [.. chain.ChainElements];
        int authority = Array.FindIndex(links, link => _authorities.Any(trusted => Same(trusted, link.Certificate)));
        X509ChainStatusFlags faults = links.Take(authority + 1).SelectMany(link => link.ChainElementStatus)
            .Aggregate(X509ChainStatusFlags.NoError, (all, status) => all | status.Status) & ~X509ChainStatusFlags.PartialChain;
        return faults switch
        {
            _ when authority < 0 || faults.HasFlag(X509ChainStatusFlags.NotSignatureValid) =>
                "is from another authority than those in ca.pem, or comes without its intermediates",
            X509ChainStatusFlags.NoError => null,
            _ when faults.HasFlag(X509ChainStatusFlags.NotValidForUsage) =>
                use == ServerUse ? "is not a silo's" : "is not a client's",
            X509ChainStatusFlags.NotTimeValid => links[0].ChainElementStatus.Any(status => status.Status == faults)
                ? "has expired or is not valid yet"
                : "is from an authority that has expired or is not valid yet",
            _ => $"has a chain that is not valid ({faults})",
        };
    }

    private static bool Same(X509Certificate2 one, X509Certificate2 other) =>
        one.RawDataMemory.Span.SequenceEqual(other.RawDataMemory.Span);

    private static X509Certificate2? WithKey(X509Certificate2 certificate, string key)
    {
        try
        {
            return X509Certificate2.CreateFromPem(certificate.ExportCertificatePem(), key);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            return null;
        }
    }

    /// <summary>Windows cannot use a key that was read from PEM in a handshake until it is in one of its key stores.</summary>
    private static X509Certificate2 ForHandshakes(X509Certificate2 certificate)
    {
        byte[] bundle = certificate.Export(X509ContentType.Pkcs12);
        try
        {
            return X509CertificateLoader.LoadPkcs12(bundle, null);
        }
        catch (CryptographicException) when (OperatingSystem.IsWindows())
        {
            // A service or an IIS pool may have no user profile, and so no key store of its own.
            return X509CertificateLoader.LoadPkcs12(bundle, null, X509KeyStorageFlags.MachineKeySet);
        }
    }
}
