namespace DistCuckoo;

/// <summary>The checks that every call makes before it sends anything. Their messages give sizes, never contents.</summary>
internal static class Arguments
{
    public static void CheckKey(Key key, string parameter, int index = -1)
    {
        if (key.Length > Limits.KeyBytes)
        {
            throw TooLong("key", key.Length, Limits.KeyBytes, "8 KiB", parameter, index);
        }
    }

    public static void CheckValue(ReadOnlyMemory<byte> value, string parameter, int index = -1)
    {
        if (value.Length > Limits.ValueBytes)
        {
            throw TooLong("value", value.Length, Limits.ValueBytes, "16 MiB", parameter, index);
        }
    }

    public static void CheckKeys(IReadOnlyList<Key> keys)
    {
        ArgumentNullException.ThrowIfNull(keys);
        for (int i = 0; i < keys.Count; i++)
        {
            CheckKey(keys[i], nameof(keys), i);
        }
    }

    /// <summary>Returns whole milliseconds, rounded up, with 0 for no expiry.</summary>
    public static long Milliseconds(TimeSpan? ttl) => ttl switch
    {
        null => 0,
        { Ticks: > 0 and var ticks } => Math.Min(((ticks - 1) / TimeSpan.TicksPerMillisecond) + 1, Limits.LatestExpiry),
        _ =>
            throw new ArgumentOutOfRangeException(nameof(ttl), ttl, "A time to live must be positive. For no expiry, pass null."),
    };

    private static ArgumentException TooLong(string what, int length, int limit, string rounded, string parameter, int index) =>
        new($"The {what}{(index < 0 ? "" : $" at index {index}")} has {length} bytes, over the limit of {limit} ({rounded}).",
            parameter);
}
