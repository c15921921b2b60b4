using System.Buffers;
using System.Buffers.Text;

namespace DistCuckoo.Resp.Wire;

/// <summary>Writes the pieces of replies. Nothing reaches the output until <see cref="Commit"/>.</summary>
internal ref struct ReplyWriter(IBufferWriter<byte> output)
{
    /// <summary>A type, a signed 64-bit number and CRLF.</summary>
    private const int LongestHeader = 23;

    private Span<byte> _buffer;
    private int _used;
    private long _committed;

    public bool IsResp3 { get; set; }

    public void Header(char type, long number)
    {
        if (_buffer.Length - _used < LongestHeader)
        {
            Renew(LongestHeader);
        }

        Span<byte> free = _buffer[_used..];
        free[0] = (byte)type;
        Utf8Formatter.TryFormat(number, free[1..], out int digits);
        (free[digits + 1], free[digits + 2]) = ((byte)'\r', (byte)'\n');
        _used += digits + 3;
    }

    public void Bulk(scoped ReadOnlySpan<byte> value, char type = '$')
    {
        Header(type, value.Length);
        Raw(value);
        Raw("\r\n"u8);
    }

    /// <summary>RESP2 has one null for strings and another for arrays.</summary>
    public void Null(char type = '$')
    {
        if (IsResp3)
        {
            Raw("_\r\n"u8);
        }
        else
        {
            Header(type, -1);
        }
    }

    public void Raw(scoped ReadOnlySpan<byte> bytes)
    {
        while (bytes.Length > _buffer.Length - _used)
        {
            int fitting = _buffer.Length - _used;
            bytes[..fitting].CopyTo(_buffer[_used..]);
            bytes = bytes[fitting..];
            _used += fitting;
            Renew(1);
        }

        bytes.CopyTo(_buffer[_used..]);
        _used += bytes.Length;
    }

    /// <summary>Returns how many bytes have been written in all.</summary>
    public long Commit()
    {
        if (_used > 0)
        {
            output.Advance(_used);
        }

        _committed += _used;
        _used = 0;
        _buffer = default;
        return _committed;
    }

    private void Renew(int least)
    {
        Commit();
        _buffer = output.GetSpan(least);
    }
}
