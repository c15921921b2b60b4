using System.Formats.Asn1;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.RegularExpressions;

namespace DistCuckoo.Protocol;

/// <summary>
/// The certificates and the key in a file, in any order and with any text between them. .NET's own reader passes over the
/// labels that it does not know and the blocks that are damaged, which would quietly drop an authority.
/// </summary>
internal sealed partial class PemFile(string path)
{
    private static readonly Asn1Tag FirstField = new(TagClass.ContextSpecific, 0);

    private readonly string _name = Path.GetFileName(path);
    private readonly string _text = File.ReadAllText(path);

    /// <exception cref="CryptographicException">There is none, or one is damaged.</exception>
    public X509Certificate2[] Certificates()
    {
        Match[] blocks = [.. Block().Matches(_text).Where(block =>
            block.Groups["label"].Value is "CERTIFICATE" or "X509 CERTIFICATE" or "TRUSTED CERTIFICATE" or "PKCS7")];
        try
        {
            // Windows's authorities hand out bare DER under the same file names.
            IEnumerable<byte[]> encoded = blocks.Length > 0 ? blocks.Select(Decode) : [File.ReadAllBytes(path)];
            X509Certificate2[] certificates = [.. encoded.SelectMany(Unpack)];
            return certificates.Length > 0 ? certificates : throw new FormatException();
        }
        catch (Exception error) when (error is FormatException or AsnContentException or CryptographicException)
        {
            throw new CryptographicException(
                blocks.Length == 0 ? $"{_name} holds no certificate." : $"A certificate in {_name} is damaged.", error);
        }
    }

    /// <summary>Returns the first private key, as plain PEM.</summary>
    /// <exception cref="CryptographicException">There is none that can be used.</exception>
    public string PrivateKey()
    {
        Match block = Block().Matches(_text).FirstOrDefault(
                block => block.Groups["label"].Value.EndsWith("PRIVATE KEY", StringComparison.Ordinal))
            ?? throw new CryptographicException($"{_name} holds no private key in PEM form.");
        if (block.Value.Contains("ENCRYPTED", StringComparison.Ordinal))
        {
            throw new CryptographicException($"The key in {_name} has a passphrase. Remove it with `openssl pkey`.");
        }

        try
        {
            return PemEncoding.WriteString(block.Groups["label"].Value, Decode(block));
        }
        catch (FormatException error)
        {
            throw new CryptographicException($"The key in {_name} is damaged.", error);
        }
    }

    private static byte[] Decode(Match block) =>
        block.Groups["end"].Success ? Convert.FromBase64String(block.Groups["body"].Value) : throw new FormatException();

    /// <summary>Reads one certificate, without the trust settings that OpenSSL may append, or a PKCS #7 bundle.</summary>
    private static IEnumerable<X509Certificate2> Unpack(byte[] encoded)
    {
        ReadOnlyMemory<byte> first = new AsnReader(encoded, AsnEncodingRules.BER).ReadEncodedValue();
        AsnReader fields = new AsnReader(first, AsnEncodingRules.BER).ReadSequence();
        if (fields.PeekTag() != Asn1Tag.ObjectIdentifier)
        {
            yield return X509CertificateLoader.LoadCertificate(first.Span);
            yield break;
        }

        fields.ReadObjectIdentifier();
        AsnReader bundle = fields.ReadSequence(FirstField).ReadSequence();
        while (!bundle.PeekTag().HasSameClassAndValue(FirstField))
        {
            bundle.ReadEncodedValue();
        }

        for (AsnReader certificates = bundle.ReadSetOf(FirstField); certificates.HasData;)
        {
            yield return X509CertificateLoader.LoadCertificate(certificates.ReadEncodedValue().Span);
        }
    }

    [GeneratedRegex(
        @"-----BEGIN (?<label>[A-Z0-9 ]+)-----(?<body>.*?)((?<end>-----END \k<label>-----)|(?=-----BEGIN )|\z)",
        RegexOptions.Singleline)]
    private static partial Regex Block();
}
