using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Importing;

/// <summary>Reads what <c>export</c> writes. With --key or --value it picks two fields of any objects.</summary>
internal sealed partial class JsonLinesReader(InputText text, ImportOptions options)
{
    private const string OneObjectALine = "Each line must hold one whole JSON object.";

    private readonly string _keyName = options.Key ?? "key";
    private readonly string _valueName = options.Value ?? "value";

    public IEnumerable<Row> ReadRows()
    {
        while (text.TryReadLine(out ReadOnlyMemory<byte> line))
        {
            // Files that were joined have a byte-order mark at each seam.
            ReadOnlySpan<byte> json = line.Span.StartsWith(Encoding.UTF8.Preamble) ? line.Span[3..] : line.Span;
            if (json.ContainsAnyExcept(" \t"u8))
            {
                text.Check(json, text.LinesRead);
                yield return Parse(json);
            }
        }
    }

    private static bool Is(string name, string wanted) => name.Equals(wanted, StringComparison.OrdinalIgnoreCase);

    // Without a zone, or with the day before the month, the moment would depend on who reads it.
    [GeneratedRegex("^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]+ ?(Z|[+-][0-9]{2}(:?[0-9]{2})?)$", RegexOptions.IgnoreCase)]
    private static partial Regex ZonedTime();

    private Row Parse(ReadOnlySpan<byte> json)
    {
        try
        {
            var reader = new Utf8JsonReader(json, new JsonReaderOptions { AllowTrailingCommas = true, MaxDepth = 1024 });
            reader.Read();
            Row row = reader.TokenType switch
            {
                JsonTokenType.StartObject => ReadObject(ref reader, json),
                JsonTokenType.StartArray =>
                    throw Bad($"It starts an array. {OneObjectALine} `jq -c '.[]'` turns an array into that."),
                _ => throw Bad(OneObjectALine),
            };

            // Throws if anything follows the object.
            reader.Read();
            return row;
        }
        catch (JsonException error)
        {
            throw Bad($"It is not valid JSON at byte {error.BytePositionInLine + 1}. {OneObjectALine}");
        }
        catch (InvalidOperationException)
        {
            throw Bad("It escapes half of a surrogate pair, which is not text. Give such bytes as keyBase64 or valueBase64.");
        }
    }

    private Row ReadObject(ref Utf8JsonReader reader, ReadOnlySpan<byte> json)
    {
        byte[]? key = null;
        byte[]? value = null;
        DateTimeOffset? expiresAt = null;
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            string name = reader.GetString()!;
            reader.Read();
            if (Is(name, _keyName) || (options.Key is null && Is(name, "keyBase64")))
            {
                key = key is null ? ReadBytes(ref reader, json, name, !Is(name, _keyName)) : throw Twice("keys");
            }
            else if (Is(name, _valueName) || (options.Value is null && Is(name, "valueBase64")))
            {
                value = value is null ? ReadBytes(ref reader, json, name, !Is(name, _valueName)) : throw Twice("values");
            }
            else if (Is(name, "expiresAt"))
            {
                expiresAt = ReadExpiry(ref reader);
            }
            else if (options is { Key: null, Value: null })
            {
                // It may be a misspelt expiry, which must not be dropped unnoticed.
                throw Bad(
                    $"It has the unknown field {Words.Quote(name)}. To ignore other fields, pass --key and --value.");
            }
            else
            {
                reader.Skip();
            }
        }

        return Row.Checked(text.LinesRead, key ?? throw Missing(_keyName), value ?? throw Missing(_valueName), expiresAt);
    }

    private byte[] ReadBytes(ref Utf8JsonReader reader, ReadOnlySpan<byte> json, string name, bool isBase64)
    {
        if (isBase64)
        {
            return reader.TokenType == JsonTokenType.String && reader.TryGetBytesFromBase64(out byte[]? decoded)
                ? decoded
                : throw Bad($"Its field {Words.Quote(name)} is not Base64.");
        }

        switch (reader.TokenType)
        {
            case JsonTokenType.Null:
                throw Bad($"Its field {Words.Quote(name)} is null. For an empty one, write \"\".");
            case JsonTokenType.String:
                byte[] bytes = new byte[reader.ValueSpan.Length];
                Array.Resize(ref bytes, reader.CopyString(bytes));
                return bytes;
            default:
                // Numbers, objects and the rest are stored as they are spelled.
                int start = (int)reader.TokenStartIndex;
                reader.Skip();
                return json[start..(int)reader.BytesConsumed].ToArray();
        }
    }

    private DateTimeOffset? ReadExpiry(ref Utf8JsonReader reader) => reader.TokenType switch
    {
        JsonTokenType.Null => null,
        JsonTokenType.String when reader.GetString() is { } time && ZonedTime().IsMatch(time)
            && DateTimeOffset.TryParse(time, CultureInfo.InvariantCulture, out DateTimeOffset moment) => moment,
        _ => throw Bad("Its expiresAt must be an ISO 8601 time with a zone, such as \"2030-01-31T12:00:00Z\"."),
    };

    private CommandException Twice(string what) => Bad($"It has two {what}.");

    private CommandException Missing(string name) => Bad($"It has no field {Words.Quote(name)}.");

    private CommandException Bad(string problem) => Row.Bad(text.LinesRead, problem);
}
