using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>A pattern of KEYS and SCAN: <c>*</c>, <c>?</c>, sets such as <c>[^a-c]</c>, and a backslash to escape.</summary>
internal sealed class Glob
{
    /// <summary>The bytes that each step accepts, or null for a star.</summary>
    private readonly List<bool[]?> _steps = [];

    public Glob(ReadOnlySpan<byte> pattern)
    {
        if (pattern.Length > RespLimits.PatternBytes)
        {
            throw new RespException($"ERR the pattern has {pattern.Length} bytes, over the limit of {RespLimits.PatternBytes}");
        }

        while (!pattern.IsEmpty)
        {
            _steps.Add(ReadStep(ref pattern));
        }

        Prefix = [.. _steps.TakeWhile(step => step.AsSpan().Count(true) == 1).Select(step => (byte)Array.IndexOf(step!, true))];
    }

    /// <summary>What every match starts with, so that shards need send no other keys.</summary>
    public byte[] Prefix { get; }

    /// <summary>Only the latest star is ever tried again, so no pattern takes exponential time.</summary>
    public bool Matches(ReadOnlySpan<byte> text)
    {
        int step = 0, afterStar = -1, starEnd = 0;
        for (int at = 0; at < text.Length;)
        {
            if (step < _steps.Count && _steps[step] is null)
            {
                (afterStar, starEnd) = (++step, at);
            }
            else if (step < _steps.Count && _steps[step]![text[at]])
            {
                (step, at) = (step + 1, at + 1);
            }
            else if (afterStar >= 0)
            {
                (step, at) = (afterStar, ++starEnd);
            }
            else
            {
                return false;
            }
        }

        return _steps.FindIndex(step, accepted => accepted is not null) < 0;
    }

    private static bool[]? ReadStep(ref ReadOnlySpan<byte> pattern)
    {
        int length = pattern is [(byte)'\\', _, ..] ? 2 : 1;
        (byte first, byte literal) = (pattern[0], pattern[length - 1]);
        pattern = pattern[length..];
        if (first is (byte)'*' or (byte)'[')
        {
            return first == '*' ? null : ReadSet(ref pattern);
        }

        bool[] accepted = new bool[256];
        (first == '?' ? accepted : accepted.AsSpan(literal, 1)).Fill(true);
        return accepted;
    }

    /// <summary>A set that is not closed runs to the end of the pattern.</summary>
    private static bool[] ReadSet(ref ReadOnlySpan<byte> pattern)
    {
        bool negates = pattern is [(byte)'^', ..];
        bool[] accepted = new bool[256];
        Array.Fill(accepted, negates);
        for (pattern = pattern[(negates ? 1 : 0)..]; pattern is [not (byte)']', ..];)
        {
            (byte one, byte other, int length) = pattern switch
            {
                [(byte)'\\', var escaped, ..] => (escaped, escaped, 2),
                [var from, (byte)'-', var to, ..] => (from, to, 3),
                _ => (pattern[0], pattern[0], 1),
            };
            accepted.AsSpan(Math.Min(one, other), Math.Abs(one - other) + 1).Fill(!negates);
            pattern = pattern[length..];
        }

        pattern = pattern[Math.Min(1, pattern.Length)..];
        return accepted;
    }
}
