using System.Buffers;
using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;

namespace DistCuckoo.Cli.Exporting;

/// <summary>Writes entries as JSON Lines. Only whole lines reach the stream.</summary>
internal sealed class JsonLinesWriter : IEntryWriter
{
    private const int FlushBytes = 64 * 1024;

    private readonly ArrayBufferWriter<byte> _buffer = new(2 * FlushBytes);
    private readonly Stream _output;
    private readonly Utf8JsonWriter _json;

    public JsonLinesWriter(Stream output)
    {
        // "Unsafe" only inside HTML: it still escapes control characters, and keeps other scripts readable.
        _output = output;
        _json = new Utf8JsonWriter(_buffer, new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping });
    }

    public void Write(in TableEntry entry)
    {
        _json.WriteStartObject();
        WriteBytes("key"u8, "keyBase64"u8, entry.Key.Span);
        WriteBytes("value"u8, "valueBase64"u8, entry.Value.Span);
        if (entry.ExpiresAt is { } moment)
        {
            _json.WriteString("expiresAt"u8, moment.UtcDateTime.ToString(IEntryWriter.TimeFormat, CultureInfo.InvariantCulture));
        }

        _json.WriteEndObject();
        _json.Flush();
        _json.Reset();
        _buffer.Write("\n"u8);
        if (_buffer.WrittenCount >= FlushBytes)
        {
            Flush();
        }
    }

    public void Flush()
    {
        _output.Write(_buffer.WrittenSpan);
        _buffer.ResetWrittenCount();
    }

    public void Dispose() => _json.Dispose();

    private void WriteBytes(ReadOnlySpan<byte> textName, ReadOnlySpan<byte> base64Name, ReadOnlySpan<byte> bytes)
    {
        if (Utf8.IsValid(bytes))
        {
            _json.WriteString(textName, bytes);
        }
        else
        {
            _json.WriteBase64String(base64Name, bytes);
        }
    }
}
