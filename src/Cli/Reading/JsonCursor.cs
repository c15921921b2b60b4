using System.Text;
using System.Text.Json;
using DistCuckoo.Cli.Importing;

namespace DistCuckoo.Cli.Reading;

/// <summary>Walks through JSON of any length, holding one value at a time, and knows the line that it is on.</summary>
internal sealed class JsonCursor(InputText text)
{
    public static readonly JsonReaderOptions Lenient = new()
    {
        AllowTrailingCommas = true,
        AllowMultipleValues = true,
        CommentHandling = JsonCommentHandling.Skip,
        MaxDepth = 1024,
    };

    private JsonReaderState _state;
    private long _nextLine = text.LinesRead + 1;
    private long _topLine;
    private bool _afterReturn;

    /// <summary>The line where the last token starts.</summary>
    public long Line { get; private set; }

    /// <summary>The last token or value as it is spelled. It holds until the next read.</summary>
    public ReadOnlyMemory<byte> Spelling { get; private set; }

    /// <summary>Starts on the next value that stands in no other. An array is entered, and an object if asked.</summary>
    public JsonTokenType ReadTop(bool enterObject)
    {
        // Files that were joined have a byte-order mark at each seam.
        while (text.Stream.Peek(3).Span is var next
            && (next.StartsWith(Encoding.UTF8.Preamble) ? 3 : next is [9 or 10 or 13 or 32, ..] ? 1 : 0) is > 0 and int length)
        {
            Advance(next[..length]);
        }

        (_state, _topLine) = (new JsonReaderState(Lenient), _nextLine);
        return Read(enterArray: true, enterObject);
    }

    /// <summary>Reads a name, a whole value, or the end of the array or object that was entered.</summary>
    public JsonTokenType Read() => Read(enterArray: false, enterObject: false);

    private JsonTokenType Read(bool enterArray, bool enterObject)
    {
        for (int size = 4096; ; size = Math.Min(4 * size, InputText.LongestEscapedLine))
        {
            ReadOnlyMemory<byte> bytes = text.Stream.Peek(size);
            var reader = new Utf8JsonReader(bytes.Span, isFinalBlock: bytes.Length < size, _state);
            try
            {
                bool found = reader.Read();
                (JsonTokenType type, int start) = (reader.TokenType, (int)reader.TokenStartIndex);
                bool whole = type == JsonTokenType.StartArray ? !enterArray : type == JsonTokenType.StartObject && !enterObject;
                if (found && (!whole || reader.TrySkip()))
                {
                    // A name is consumed together with its colon.
                    int end = (int)reader.BytesConsumed;
                    Spelling = bytes[start..(type == JsonTokenType.PropertyName ? start + reader.ValueSpan.Length + 2 : end)];
                    _state = reader.CurrentState;
                    Advance(bytes.Span[..start]);
                    Line = _nextLine;
                    Advance(bytes.Span[start..end]);
                    text.Check(Spelling.Span, Line);
                    return type;
                }
            }
            catch (JsonException error)
            {
                string within = error.LineNumber > 0 ? $", in the value that starts at line {_topLine}" : "";
                throw Row.Bad(
                    _topLine + (error.LineNumber ?? 0),
                    $"It is not valid JSON at byte {error.BytePositionInLine + 1}{within}. For another format, pass --format.");
            }

            if (reader.IsFinalBlock)
            {
                return JsonTokenType.None;
            }

            if (size == InputText.LongestEscapedLine)
            {
                throw InputText.TooLong(_nextLine);
            }
        }
    }

    private void Advance(ReadOnlySpan<byte> bytes)
    {
        if (!bytes.IsEmpty)
        {
            int pairs = bytes.Count("\r\n"u8) + (_afterReturn && bytes[0] == '\n' ? 1 : 0);
            _nextLine += bytes.Count((byte)'\n') + bytes.Count((byte)'\r') - pairs;
            _afterReturn = bytes[^1] == '\r';
            text.Stream.Advance(bytes.Length);
        }
    }
}
