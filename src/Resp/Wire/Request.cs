using System.Text;

namespace DistCuckoo.Resp.Wire;

/// <summary>A command's name and arguments, end to end in one array.</summary>
internal sealed class Request(byte[] bytes, int[] ends)
{
    public const string NotAnInteger = "ERR value is not an integer or out of range";

    /// <summary>As much of an argument as an error repeats.</summary>
    public const int LongestQuote = 128;

    /// <summary>The error for a request that was past a limit, and so has no arguments.</summary>
    public string? Refusal { get; init; }

    public int Count => ends.Length;

    public int Bytes => bytes.Length;

    public ReadOnlyMemory<byte> this[int index] => bytes.AsMemory((index == 0 ? 0 : ends[index - 1])..ends[index]);

    public bool Is(int index, string word) => Ascii.EqualsIgnoreCase(this[index].Span, word);

    /// <summary>The start of an argument, a character for each byte, which is how an error reply writes it back.</summary>
    public string Text(int index) => Encoding.Latin1.GetString(this[index].Span[..Math.Min(this[index].Length, LongestQuote)]);

    public string Word(int index) => Text(index).ToUpperInvariant();

    public long Integer(int index) =>
        CanonicalNumber.TryParse(this[index].Span, out long number) ? number : throw new RespException(NotAnInteger);

    public Key Key(int index) => this[index] is { Length: <= Limits.KeyBytes } key
        ? key
        : throw new RespException($"ERR the key has {this[index].Length} bytes, over the limit of {Limits.KeyBytes} (8 KiB)");

    /// <summary>All the arguments, as keys.</summary>
    public Key[] Keys()
    {
        var keys = new Key[Count - 1];
        for (int i = 0; i < keys.Length; i++)
        {
            keys[i] = Key(i + 1);
        }

        return keys;
    }
}
