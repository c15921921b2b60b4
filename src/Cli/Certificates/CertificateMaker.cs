using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Certificates;

/// <summary>Makes an authority, a silo's certificate and a client's, as the files that <see cref="TlsIdentity"/> reads.</summary>
internal static class CertificateMaker
{
    public const int ValidYears = 10;

    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    // Whatever the umask, nobody else may put another authority in this one's place.
    private const UnixFileMode OthersRead = OwnerOnly | UnixFileMode.GroupRead | UnixFileMode.OtherRead;
    private const UnixFileMode AllEnter = UnixFileMode.UserExecute | UnixFileMode.GroupExecute | UnixFileMode.OtherExecute;

    /// <summary>Writes all six files or none.</summary>
    /// <exception cref="IOException">One of the files exists, or cannot be written.</exception>
    public static void Write(string directory)
    {
        // A day's head start lets machines whose clocks are behind accept the certificates at once.
        DateTimeOffset from = DateTimeOffset.UtcNow.AddDays(-1);
        using X509Certificate2 authority = MakeAuthority(from);
        using ECDsa authorityKey = authority.GetECDsaPrivateKey()!;
        WriteNew(directory, [
            .. Files(TlsIdentity.AuthorityName, authority, authorityKey),
            .. Issue(authority, TlsIdentity.SiloName, TlsIdentity.ServerUse, TlsIdentity.ClientUse),
            .. Issue(authority, TlsIdentity.ClientName, TlsIdentity.ClientUse),
        ]);
    }

    private static X509Certificate2 MakeAuthority(DateTimeOffset from)
    {
        // With a name of its own, another cluster's authority reads as unknown rather than as a broken signature.
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        string name = $"authority {RandomNumberGenerator.GetHexString(8, lowercase: true)}";
        CertificateRequest request = NewRequest(name, key, X509KeyUsageFlags.KeyCertSign | X509KeyUsageFlags.CrlSign);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority(pathLengthConstraint: 0));
        return request.CreateSelfSigned(from, from.AddYears(ValidYears));
    }

    private static PemFile[] Issue(X509Certificate2 authority, string name, params string[] uses)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        CertificateRequest request = NewRequest(name, key, X509KeyUsageFlags.DigitalSignature);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForEndEntity(critical: true));
        request.CertificateExtensions.Add(
            new X509EnhancedKeyUsageExtension([.. uses.Select(use => new Oid(use))], critical: false));
        request.CertificateExtensions.Add(
            X509AuthorityKeyIdentifierExtension.CreateFromCertificate(authority, true, includeIssuerAndSerial: false));
        using X509Certificate2 certificate = request.Create(
            authority, authority.NotBefore, authority.NotAfter, RandomNumberGenerator.GetBytes(16));
        return Files(name, certificate, key);
    }

    private static CertificateRequest NewRequest(string name, ECDsa key, X509KeyUsageFlags usage)
    {
        var request = new CertificateRequest($"CN=DistCuckoo {name}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509KeyUsageExtension(usage, critical: true));
        request.CertificateExtensions.Add(new X509SubjectKeyIdentifierExtension(request.PublicKey, critical: false));
        return request;
    }

    private static PemFile[] Files(string name, X509Certificate2 certificate, ECDsa key) =>
    [
        new(name + ".pem", certificate.ExportCertificatePem(), IsSecret: false),
        new(name + ".key", key.ExportPkcs8PrivateKeyPem(), IsSecret: true),
    ];

    private static void WriteNew(string directory, PemFile[] files)
    {
        if (files.Select(file => Path.Combine(directory, file.Name)).FirstOrDefault(Path.Exists) is { } existing)
        {
            throw new IOException($"'{existing}' exists, and certificates are never overwritten. Name another directory.");
        }

        _ = OperatingSystem.IsWindows()
            ? Directory.CreateDirectory(directory)
            : Directory.CreateDirectory(directory, OthersRead | AllEnter);
        List<string> created = [];
        try
        {
            foreach (PemFile file in files)
            {
                var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
                if (!OperatingSystem.IsWindows())
                {
                    options.UnixCreateMode = file.IsSecret ? OwnerOnly : OthersRead;
                }

                string path = Path.Combine(directory, file.Name);
                using var writer = new StreamWriter(path, options);
                created.Add(path);
                writer.Write(file.Text + "\n");
            }
        }
        catch
        {
            created.ForEach(File.Delete);
            throw;
        }
    }

    private sealed record PemFile(string Name, string Text, bool IsSecret);
}
