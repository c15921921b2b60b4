using DistCuckoo.Protocol;

namespace DistCuckoo.Cli;

/// <summary>The SDK checks these too, but only once connected, and it refuses a whole batch for one entry.</summary>
internal static class SizeLimits
{
    public static string? FindProblem(int keyBytes, int valueBytes) => (keyBytes, valueBytes) switch
    {
        ( > Limits.KeyBytes, _) => $"The key has {keyBytes:N0} bytes, over the limit of {Limits.KeyBytes:N0} (8 KiB).",
        (_, > Limits.ValueBytes) => $"The value has {valueBytes:N0} bytes, over the limit of {Limits.ValueBytes:N0} (16 MiB).",
        _ => null,
    };
}
