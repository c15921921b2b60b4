using System.Globalization;
using System.Text;

namespace DistCuckoo.Protocol;

/// <summary>
/// What a gateway tells a client before Orleans's own handshake. An Orleans client must know the gateway's advertised
/// address and cluster id beforehand, and hangs if it dials a forwarded port; with this it can start from any address.
/// </summary>
internal sealed record Greeting(string SiloAddress, string Gateway, long HashSeed, string ClusterId)
{
    public const int MaxBytes = 1024;

    /// <summary>What the client sends. Read as the length that starts an Orleans handshake, it would be over 1 GB.</summary>
    public static ReadOnlySpan<byte> Request => "DISTCUCKOO 1\n"u8;

    public static Greeting? Parse(ReadOnlySpan<byte> line) =>
        Encoding.UTF8.GetString(line).Split('\t') is ["DISTCUCKOO", var silo, var gateway, var seed, var cluster, ..]
        && long.TryParse(seed, CultureInfo.InvariantCulture, out long hashSeed)
            ? new Greeting(silo, gateway, hashSeed, cluster)
            : null;

    public byte[] ToLine() => Encoding.UTF8.GetBytes(
        string.Create(CultureInfo.InvariantCulture, $"DISTCUCKOO\t{SiloAddress}\t{Gateway}\t{HashSeed}\t{ClusterId}\n"));
}
