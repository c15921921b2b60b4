using System.Buffers;
using System.Buffers.Binary;
using System.Security.Cryptography;
using Microsoft.Extensions.Caching.Distributed;

namespace DistCuckoo.Caching;

/// <summary>
/// What stands before the caller's bytes in a cache entry. It is stored data: a change needs a new format number.
/// <code>
/// format 1, fixed expiry or none:  DC 01 | bytes
/// format 2, sliding:               DC 02 | window | limit | nonce | bytes      (8 bytes each, little-endian)
/// </code>
/// The nonce is random, so the header names one write, and a slide that is conditional on it cannot touch a later one.
/// </summary>
/// <param name="Window">The sliding window in milliseconds, or 0 if the entry does not slide.</param>
/// <param name="Limit">The Unix millisecond past which it does not slide, or 0 for none.</param>
internal readonly record struct CacheHeader(long Window, long Limit)
{
    private const int WindowAt = 2;
    private const int LimitAt = 10;
    private const int NonceAt = 18;
    private const int SlidingLength = 26;

    public bool Slides => Window != 0;

    public int Length => Slides ? SlidingLength : FixedMark.Length;

    // No UTF-8 text starts with either pair.
    private static ReadOnlySpan<byte> FixedMark => [0xDC, 1];

    private static ReadOnlySpan<byte> SlidingMark => [0xDC, 2];

    /// <summary>Returns the header and the first time to live of an entry that is written at <paramref name="now"/>.</summary>
    public static (CacheHeader Header, TimeSpan? Ttl) For(DistributedCacheEntryOptions options, DateTimeOffset now)
    {
        TimeSpan? life = options.AbsoluteExpiration - now;
        if (life <= TimeSpan.Zero)
        {
            throw new ArgumentOutOfRangeException(
                nameof(options), options.AbsoluteExpiration, "The absolute expiration must be in the future.");
        }

        if (life is null || options.AbsoluteExpirationRelativeToNow < life)
        {
            life = options.AbsoluteExpirationRelativeToNow;
        }

        // A window that reaches the end anyway has nowhere to slide.
        if (options.SlidingExpiration is not { } window || window >= life)
        {
            return (default, life);
        }

        long limit = life is null ? 0 : now.ToUnixTimeMilliseconds() + Arguments.Milliseconds(life);
        return (new CacheHeader(Arguments.Milliseconds(window), limit), window);
    }

    /// <summary>Returns null for a value that is in neither format.</summary>
    public static CacheHeader? Read(ReadOnlySpan<byte> entry)
    {
        if (entry.StartsWith(FixedMark))
        {
            return default(CacheHeader);
        }

        if (entry.Length < SlidingLength || !entry.StartsWith(SlidingMark))
        {
            return null;
        }

        var header = new CacheHeader(
            BinaryPrimitives.ReadInt64LittleEndian(entry[WindowAt..]), BinaryPrimitives.ReadInt64LittleEndian(entry[LimitAt..]));
        return header is { Window: > 0 and <= Limits.LatestExpiry, Limit: >= 0 } ? header : null;
    }

    /// <summary>The time to live after a use at <paramref name="now"/>, or null once the limit has passed.</summary>
    public TimeSpan? TtlAfterUse(DateTimeOffset now)
    {
        long left = Limit == 0 ? Window : Math.Min(Window, Limit - now.ToUnixTimeMilliseconds());
        return left > 0 ? TimeSpan.FromMilliseconds(left) : null;
    }

    /// <summary>Returns the whole entry: this header, then <paramref name="value"/>.</summary>
    public byte[] Wrap(ReadOnlySequence<byte> value)
    {
        if (value.Length > Limits.ValueBytes - Length)
        {
            throw new ArgumentException(
                $"The value has {value.Length} bytes, over the limit of {Limits.ValueBytes - Length} (16 MiB less a header).",
                nameof(value));
        }

        byte[] entry = new byte[Length + value.Length];
        (Slides ? SlidingMark : FixedMark).CopyTo(entry);
        if (Slides)
        {
            BinaryPrimitives.WriteInt64LittleEndian(entry.AsSpan(WindowAt), Window);
            BinaryPrimitives.WriteInt64LittleEndian(entry.AsSpan(LimitAt), Limit);
            RandomNumberGenerator.Fill(entry.AsSpan(NonceAt..SlidingLength));
        }

        value.CopyTo(entry.AsSpan(Length));
        return entry;
    }
}
