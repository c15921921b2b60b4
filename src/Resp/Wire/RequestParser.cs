namespace DistCuckoo.Resp.Wire;

/// <summary>
/// Turns a connection's bytes into requests, wherever they are cut. It looks at each byte once, and holds only what has
/// arrived, never what was announced. A request is an array of bulk strings, which cannot nest, or a line of words.
/// </summary>
internal sealed class RequestParser(Allowance allowance)
{
    private const int KeptEnds = 1024;

    private readonly ByteWriter _line = new();
    private readonly ByteWriter _bytes = new();
    private readonly List<int> _ends = [];
    private long _argumentsLeft;

    /// <summary>Of the current argument, with its CRLF. At 0, a line comes next.</summary>
    private long _bytesLeft;
    private long _held;

    /// <summary>The request has been refused, and the rest of it is passed over.</summary>
    private bool _isSkipping;

    /// <summary>Until it is, requests must be small.</summary>
    public bool IsLoggedIn { get; set; } = true;

    /// <summary>Consumes input up to the end of the next request, or all of it and returns null.</summary>
    /// <exception cref="ProtocolException">The input is not RESP.</exception>
    public Request? Read(ref ReadOnlyMemory<byte> input)
    {
        ReadOnlySpan<byte> rest = input.Span;
        Request? request = null;
        while (request is null && !rest.IsEmpty)
        {
            request = _bytesLeft > 0 ? ReadArgument(ref rest) : ReadLine(ref rest);
        }

        input = input[^rest.Length..];
        long held = _bytes.Length + (sizeof(int) * _ends.Count);
        if (held != _held)
        {
            allowance.Take(held - _held);
            _held = held;
        }

        return request ?? (held > 0 && !allowance.Fits(0) ? Refuse(Allowance.Refusal) : null);
    }

    private static long? NumberIn(ReadOnlySpan<byte> line) =>
        line is [_, .. var digits, (byte)'\r'] && CanonicalNumber.TryParse(digits, out long number) ? number : null;

    private Request? ReadLine(ref ReadOnlySpan<byte> input)
    {
        int end = input.IndexOf((byte)'\n');
        ReadOnlySpan<byte> line = end < 0 ? input : input[..end];
        input = end < 0 ? default : input[(end + 1)..];
        if (_line.Length + line.Length > RespLimits.LineBytes)
        {
            throw new ProtocolException(
                _argumentsLeft > 0 ? "too big bulk count string"
                : (_line.Length > 0 ? _line.Span : line)[0] == '*' ? "too big mbulk count string"
                : "too big inline request");
        }

        if (end >= 0 && _line.Length == 0)
        {
            return TakeLine(line);
        }

        _line.WriteRaw(line);
        return end < 0 ? null : TakeLine(_line.Take());
    }

    private Request? TakeLine(ReadOnlySpan<byte> line)
    {
        if (_argumentsLeft > 0)
        {
            return BeginArgument(line);
        }

        if (line is [(byte)'*', ..])
        {
            return BeginArray(line);
        }

        InlineCommand.Split(line, _bytes, _ends);
        return _ends.Count > 0 ? Finish() : null;
    }

    private Request? BeginArray(ReadOnlySpan<byte> line)
    {
        _argumentsLeft = NumberIn(line) switch
        {
            null or > int.MaxValue => throw new ProtocolException("invalid multibulk length"),
            > RespLimits.ArgumentsBeforeLogin when !IsLoggedIn => throw new ProtocolException("unauthenticated multibulk length"),
            long count => Math.Max(0, count),
        };
        _isSkipping = false;
        return _argumentsLeft > RespLimits.Arguments
            ? Refuse($"ERR the command has {_argumentsLeft} arguments, over the limit of {RespLimits.Arguments}")
            : null;
    }

    private Request? BeginArgument(ReadOnlySpan<byte> line)
    {
        if (line is not [(byte)'$', ..])
        {
            throw new ProtocolException($"expected '$', got '{(line.IsEmpty ? ' ' : (char)line[0])}'");
        }

        long length = NumberIn(line) switch
        {
            null or < 0 or > RespLimits.SkippedBytes => throw new ProtocolException("invalid bulk length"),
            > RespLimits.ArgumentBytesBeforeLogin when !IsLoggedIn => throw new ProtocolException("unauthenticated bulk length"),
            long valid => valid,
        };
        _bytesLeft = length + 2;
        return _isSkipping ? null
            : length > Limits.ValueBytes
                ? Refuse($"ERR an argument has {length} bytes, over the limit of {Limits.ValueBytes} (16 MiB)")
            : _bytes.Length + length > RespLimits.RequestBytes
                ? Refuse($"ERR the command is over the limit of {RespLimits.RequestBytes} bytes (64 MiB)")
            : null;
    }

    private Request? ReadArgument(ref ReadOnlySpan<byte> input)
    {
        int taken = (int)Math.Min(input.Length, _bytesLeft);
        int content = (int)Math.Clamp(_bytesLeft - 2, 0, taken);
        if (!_isSkipping)
        {
            _bytes.WriteRaw(input[..content]);
        }

        if (taken > content && !"\r\n"u8[^(int)(_bytesLeft - content)..].StartsWith(input[content..taken]))
        {
            throw new ProtocolException("expected CRLF after a bulk string");
        }

        input = input[taken..];
        if ((_bytesLeft -= taken) > 0)
        {
            return null;
        }

        _argumentsLeft--;
        if (_isSkipping)
        {
            return null;
        }

        _ends.Add(_bytes.Length);
        return _argumentsLeft == 0 ? Finish() : null;
    }

    private Request Finish()
    {
        var request = new Request(_bytes.Span.ToArray(), [.. _ends]);
        Clear();
        return request;
    }

    private Request Refuse(string error)
    {
        _isSkipping = true;
        Clear();
        return new Request([], []) { Refusal = error };
    }

    private void Clear()
    {
        _bytes.Clear();
        _ends.Clear();
        _ends.Capacity = Math.Min(_ends.Capacity, KeptEnds);
        if (_held > 0)
        {
            allowance.Give(_held);
            _held = 0;
        }
    }
}
