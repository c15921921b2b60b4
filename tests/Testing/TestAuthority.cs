using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using DistCuckoo.Protocol;

namespace DistCuckoo.Testing;

/// <summary>A company's root or intermediate authority.</summary>
public sealed class TestAuthority
{
    private readonly ECDsa _key = ECDsa.Create(ECCurve.NamedCurves.nistP256);

    public TestAuthority(string name, TestAuthority parent = null, int daysLeft = 30, bool mayIssue = true)
    {
        var request = new CertificateRequest($"CN={name}", _key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(mayIssue, false, 0, critical: true));
        Certificate = (parent ?? this).Sign(request, daysLeft);
    }

    public X509Certificate2 Certificate { get; }

    public string Pem => Certificate.ExportCertificatePem() + "\n";

    /// <summary>Returns a certificate and its key as PEM. It allows only server use, or only client use.</summary>
    public (string Pem, string Key) Issue(string role, AsymmetricAlgorithm key = null, int daysLeft = 30)
    {
        key ??= ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request =
            new CertificateRequest(new X500DistinguishedName($"CN={role}"), new PublicKey(key), HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension(
            [new Oid(role == TlsIdentity.SiloName ? TlsIdentity.ServerUse : TlsIdentity.ClientUse)], critical: false));
        return (Sign(request, daysLeft).ExportCertificatePem() + "\n", key.ExportPkcs8PrivateKeyPem() + "\n");
    }

    /// <summary>Writes a silo's and a client's files, each certificate followed by this authority's.</summary>
    public string WriteFolder(string folder, params TestAuthority[] trusted)
    {
        Directory.CreateDirectory(folder);
        File.WriteAllText(Path.Combine(folder, "ca.pem"), string.Concat(trusted.Select(authority => authority.Pem)));
        foreach (string role in new[] { TlsIdentity.SiloName, TlsIdentity.ClientName })
        {
            (string pem, string key) = Issue(role);
            File.WriteAllText(Path.Combine(folder, role + ".pem"), pem + Pem);
            File.WriteAllText(Path.Combine(folder, role + ".key"), key);
        }

        return folder;
    }

    private X509Certificate2 Sign(CertificateRequest request, int daysLeft) => request.Create(
        Certificate?.SubjectName ?? request.SubjectName,
        X509SignatureGenerator.CreateForECDsa(_key),
        DateTimeOffset.UtcNow.AddDays(-10),
        DateTimeOffset.UtcNow.AddDays(daysLeft),
        RandomNumberGenerator.GetBytes(8));
}
