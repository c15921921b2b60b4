using System.Globalization;

namespace DistCuckoo.Protocol;

/// <summary>
/// The key of a grain that lives on one given silo: <c>shard/address</c>, or <c>/address</c> for the silo's own.
/// </summary>
internal static class PinnedKey
{
    public static string For(ShardId shard, string siloAddress) => $"{shard}/{siloAddress}";

    public static string For(string siloAddress) => $"/{siloAddress}";

    public static ShardId ShardOf(string key) => new(int.Parse(key.AsSpan(0, key.IndexOf('/')), CultureInfo.InvariantCulture));

    public static SiloAddress SiloOf(string key) => SiloAddress.FromParsableString(key[(key.IndexOf('/') + 1)..]);
}
