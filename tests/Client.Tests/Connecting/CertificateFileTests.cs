using System.Formats.Asn1;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using DistCuckoo.Protocol;

namespace DistCuckoo.Client.Tests.Connecting;

public sealed class CertificateFileTests : IDisposable
{
    private const string Foreign = "is from another authority";

    private readonly TempFolder _folder = new();
    private readonly TestAuthority _root = new("root");
    private readonly TestAuthority _issuer;
    private readonly ECDsa _ecdsa = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    private readonly string _leaf;
    private readonly string _key;

    public CertificateFileTests()
    {
        _issuer = new TestAuthority("issuer", _root);
        (_leaf, _key) = _issuer.Issue("silo", _ecdsa);
        Write(_root.Pem, _leaf + _issuer.Pem, _key);
    }

    public void Dispose()
    {
        _ecdsa.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public void Chains_work_in_any_order_and_in_either_file()
    {
        string other = new TestAuthority("other").Pem, expiredRoot = new TestAuthority("root", daysLeft: -1).Pem;
        (string Ca, string Own)[] layouts =
        [
            (_root.Pem, _leaf + _issuer.Pem),
            (_root.Pem, _leaf + _issuer.Pem + _root.Pem),
            (_root.Pem, _root.Pem + _issuer.Pem + _leaf),
            (_issuer.Pem + _root.Pem, _leaf),
            (_root.Pem + _issuer.Pem, _leaf),
            (_issuer.Pem, _leaf),
            (_issuer.Pem, _leaf + _issuer.Pem + _root.Pem),
            (other + _root.Pem + other, _leaf + _issuer.Pem),
            (expiredRoot + _root.Pem, _leaf + _issuer.Pem),
        ];
        Assert.All(layouts, layout => Assert.Null(Judge(layout.Ca, layout.Own, _key)));
    }

    [Fact]
    public void The_text_around_and_within_blocks_does_not_matter()
    {
        Func<string, string>[] forms =
        [
            text => text.ReplaceLineEndings("\r\n"),
            text => "\uFEFF" + text,
            text => text.Replace("-----BEGIN", "Bag Attributes\n    friendlyName: x\nsubject=CN = x\n-----BEGIN"),
            text => text.Replace("-----\n-----", "----------").TrimEnd(),
            text => text.Replace("\n", " \n  "),
            text => text.Replace(" CERTIFICATE", " X509 CERTIFICATE"),
        ];
        Assert.All(forms, form => Assert.Null(Judge(form(_root.Pem), form(_leaf + _issuer.Pem), form(_key))));
    }

    [Fact]
    public void Authorities_come_as_trusted_certificates_bundles_DER_and_UTF16()
    {
        byte[] der = _root.Certificate.RawData;
        byte[] trustSettings = Convert.FromHexString("300C300A06082B06010505070301");
        byte[] bundle = new X509Certificate2Collection(new[] { new TestAuthority("other").Certificate, _root.Certificate })
            .Export(X509ContentType.Pkcs7);
        byte[][] files =
        [
            Bytes(PemEncoding.WriteString("TRUSTED CERTIFICATE", [.. der, .. trustSettings])),
            Bytes(PemEncoding.WriteString("PKCS7", bundle)),
            Bytes(PemEncoding.WriteString("CERTIFICATE", bundle)),
            bundle,
            der,
            [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(_root.Pem)],
        ];
        Assert.All(files, file =>
        {
            File.WriteAllBytes(_folder.File("ca.pem"), file);
            Assert.Null(Judge());
        });
    }

    [Fact]
    public void Keys_work_in_each_form_and_inside_the_certificates_file()
    {
        using var rsa = RSA.Create(2048);
        var curve = new AsnWriter(AsnEncodingRules.DER);
        curve.WriteObjectIdentifier(ECCurve.NamedCurves.nistP256.Oid.Value);
        string parameters = PemEncoding.WriteString("EC PARAMETERS", curve.Encode());
        Assert.Null(Judge(_issuer.Pem, _leaf, parameters + "\n" + _ecdsa.ExportECPrivateKeyPem()));
        Assert.Null(Judge(_issuer.Pem, _issuer.Issue("silo", rsa).Pem, rsa.ExportRSAPrivateKeyPem()));
        Assert.Null(Judge(_issuer.Pem, _key + _leaf, _leaf + _key));
        File.Delete(_folder.File("silo.key"));
        Assert.Null(Judge());
    }

    [Fact]
    public void A_Kubernetes_secret_works_under_its_own_names()
    {
        File.Move(_folder.File("ca.pem"), _folder.File("ca.crt"));
        File.Move(_folder.File("silo.pem"), _folder.File("tls.crt"));
        File.Move(_folder.File("silo.key"), _folder.File("tls.key"));
        Assert.Null(Judge());
    }

    [Fact]
    public void What_no_trusted_authority_issued_for_the_role_is_refused()
    {
        var sibling = new TestAuthority("sibling", _root);
        var namesake = new TestAuthority("issuer", new TestAuthority("root"));
        var endEntity = new TestAuthority("no authority", _issuer, mayIssue: false);
        var expired = new TestAuthority("expired", _issuer, daysLeft: -1);

        // Whether the trusted one is a root or an intermediate, and although the peer shows the trusted ones too.
        foreach (TestAuthority trusted in new[] { _root, _issuer })
        {
            Assert.StartsWith(Foreign, JudgeIssued(trusted, namesake));
            Assert.Equal("is not a silo's", JudgeIssued(trusted, _issuer, role: "client"));
            Assert.StartsWith("has expired", JudgeIssued(trusted, _issuer, daysLeft: -1));
            Assert.StartsWith("is from an authority that has expired", JudgeIssued(trusted, expired));
            Assert.NotNull(JudgeIssued(trusted, endEntity));
        }

        Assert.Null(JudgeIssued(_root, sibling));
        Assert.StartsWith(Foreign, JudgeIssued(_issuer, sibling));
        Assert.StartsWith(Foreign, Judge(_root.Pem, _leaf, _key));
        (string forged, string key) = namesake.Issue("silo");
        Assert.StartsWith(Foreign, Judge(_issuer.Pem, forged, key));
    }

    [Fact]
    public void A_file_that_cannot_be_used_is_named_with_its_fault()
    {
        string locked = _ecdsa.ExportEncryptedPkcs8PrivateKeyPem(
            "phrase", new PbeParameters(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, 1));
        (string Fault, string Ca, string Key)[] cases =
        [
            ("ca.pem holds no certificate", "", _key),
            ("ca.pem holds no certificate", _key, _key),
            ("A certificate in ca.pem is damaged", _issuer.Pem + _root.Pem[..200], _key),
            ("A certificate in ca.pem is damaged", _root.Pem[..200] + _issuer.Pem, _key),
            ("silo.key holds no private key", _root.Pem, _leaf),
            ("The key in silo.key is damaged", _root.Pem, _key[..100]),
            ("The key in silo.key has a passphrase", _root.Pem, locked),
            ("The key belongs to no certificate in silo.pem", _root.Pem, _issuer.Issue("silo").Key),
        ];
        Assert.All(
            cases,
            one => Assert.Contains(one.Fault, Assert.Throws<ArgumentException>(() => Judge(one.Ca, _leaf, one.Key)).Message));
    }

    private string JudgeIssued(TestAuthority trusted, TestAuthority issuer, string role = "silo", int daysLeft = 30)
    {
        (string pem, string key) = issuer.Issue(role, daysLeft: daysLeft);
        return Judge(trusted.Pem, pem + issuer.Pem + _issuer.Pem + _root.Pem, key);
    }

    private string Judge(string ca, string own, string key)
    {
        Write(ca, own, key);
        return Judge();
    }

    private string Judge()
    {
        var identity = TlsIdentity.Load(_folder.Path, TlsIdentity.SiloName);
        return identity.Distrust(identity.Certificate, TlsIdentity.ServerUse);
    }

    private void Write(string ca, string own, string key)
    {
        File.WriteAllText(_folder.File("ca.pem"), ca);
        File.WriteAllText(_folder.File("silo.pem"), own);
        File.WriteAllText(_folder.File("silo.key"), key);
    }
}
