using System.Text;

namespace DistCuckoo;

/// <summary>
/// A key: 0 to 8 KiB of any bytes. A string stands for its UTF-8 bytes. A key does not copy the memory that it is made
/// from, so leave that unchanged until the call has completed.
/// </summary>
public readonly struct Key : IEquatable<Key>
{
    // The default encoder would turn every lone surrogate into U+FFFD, and so make different strings one key.
    internal static readonly UTF8Encoding StrictUtf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    private Key(ReadOnlyMemory<byte> bytes) => Memory = bytes;

    /// <summary>The key's bytes.</summary>
    public ReadOnlyMemory<byte> Memory { get; }

    /// <summary>The key's bytes.</summary>
    public ReadOnlySpan<byte> Span => Memory.Span;

    /// <summary>The number of bytes.</summary>
    public int Length => Memory.Length;

    /// <summary>Makes a key of the UTF-8 bytes of <paramref name="key"/>.</summary>
    /// <exception cref="ArgumentException">The string is null or holds a lone surrogate.</exception>
    public static implicit operator Key(string key) =>
        new(StrictUtf8.GetBytes(key ?? throw new ArgumentNullException(nameof(key))));

    /// <summary>Makes a key of these bytes.</summary>
    public static implicit operator Key(byte[] key) => new(key ?? throw new ArgumentNullException(nameof(key)));

    /// <summary>Makes a key of these bytes.</summary>
    public static implicit operator Key(ReadOnlyMemory<byte> key) => new(key);

    /// <summary>Whether two keys have the same bytes.</summary>
    public static bool operator ==(Key left, Key right) => left.Equals(right);

    /// <summary>Whether two keys have different bytes.</summary>
    public static bool operator !=(Key left, Key right) => !left.Equals(right);

    /// <summary>Returns a copy of the key's bytes.</summary>
    public byte[] ToArray() => Memory.ToArray();

    /// <inheritdoc/>
    public bool Equals(Key other) => Span.SequenceEqual(other.Span);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => obj is Key other && Equals(other);

    /// <inheritdoc/>
    public override int GetHashCode()
    {
        var hash = default(HashCode);
        hash.AddBytes(Span);
        return hash.ToHashCode();
    }

    /// <summary>Reads the key as UTF-8 text. Bytes that are not UTF-8 become U+FFFD.</summary>
    public override string ToString() => Encoding.UTF8.GetString(Span);
}
