namespace DistCuckoo.Cli;

/// <summary>Lets a reader look ahead in a stream that cannot seek, and take it a line at a time.</summary>
internal sealed class PeekableStream(Stream source) : SequentialStream
{
    private byte[] _buffer = new byte[64 * 1024];
    private int _start;
    private int _end;
    private long _taken;
    private bool _ended;

    public override bool CanRead => true;

    /// <summary>How many bytes have been taken. Another thread may watch it.</summary>
    public long Taken => Volatile.Read(ref _taken);

    /// <summary>Returns the next <paramref name="count"/> bytes, or all that are left. They hold until the next call.</summary>
    public ReadOnlyMemory<byte> Peek(int count)
    {
        while (_end - _start < count && Fill(count))
        {
        }

        return _buffer.AsMemory(_start, Math.Min(count, _end - _start));
    }

    /// <summary>Takes bytes that have been peeked.</summary>
    public void Advance(int count)
    {
        _start += count;
        _taken += count;
    }

    /// <summary>
    /// Takes a line that ends in LF, CR LF, CR or the end of the stream. It is good until the next call. Of a line longer than
    /// <paramref name="limit"/>, only a part is taken, which is longer than the limit too.
    /// </summary>
    public bool TryReadLine(int limit, out ReadOnlyMemory<byte> line)
    {
        int length = 0;
        int found;
        while ((found = _buffer.AsSpan((_start + length).._end).IndexOfAny((byte)'\n', (byte)'\r')) < 0)
        {
            length = _end - _start;
            if (length > limit || !Fill(limit + 2))
            {
                line = _buffer.AsMemory(_start, length);
                Advance(length);
                return length > 0;
            }
        }

        length += found;
        int ending = _buffer[_start + length] == '\r' && Peek(length + 2).Span[length..] is [_, (byte)'\n'] ? 2 : 1;
        line = _buffer.AsMemory(_start, length);
        Advance(length + ending);
        return true;
    }

    public override int Read(Span<byte> buffer)
    {
        Peek(1);
        int count = Math.Min(buffer.Length, _end - _start);
        _buffer.AsSpan(_start, count).CopyTo(buffer);
        Advance(count);
        return count;
    }

    /// <summary>Reads more, growing the buffer to no more than the caller can need.</summary>
    private bool Fill(int most)
    {
        if (_ended)
        {
            return false;
        }

        if (_end == _buffer.Length)
        {
            int held = _end - _start;
            byte[] next = held > _buffer.Length / 2 && most > _buffer.Length ? new byte[Math.Min(most, 4 * held)] : _buffer;
            _buffer.AsSpan(_start, held).CopyTo(next);
            (_buffer, _start, _end) = (next, 0, held);
        }

        int read = source.Read(_buffer.AsSpan(_end));
        _end += read;
        _ended = read == 0;
        return !_ended;
    }
}
