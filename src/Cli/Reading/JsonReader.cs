using System.Buffers;
using System.Buffers.Text;
using System.Text;
using System.Text.Json;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Reading;

/// <summary>
/// Reads an object for each entry, as <c>export</c> writes them, in a stream or an array; or one object whose names are the keys.
/// </summary>
internal sealed class JsonReader(InputText text, ImportOptions options, Notes notes)
{
    private const string ChooseFields = "pass --key and --value";

    private readonly JsonCursor _json = new(text);
    private readonly string _keyName = options.Key ?? "key";
    private readonly string _valueName = options.Value ?? "value";
    private readonly string? _expiryName = options.Expires == Expiries.NoColumn ? null : options.Expires ?? Expiries.UsualName;
    private bool _sawExpiry;

    public IEnumerable<Row> ReadRows()
    {
        bool isOneObject = options.Format == ImportFormat.JsonObject
            || (options is { Format: ImportFormat.Json, Key: null, Value: null, Expires: null } && StartsWithOtherNames());
        foreach (Row? row in isOneObject ? ReadOneObject() : ReadEntries())
        {
            if (row is not null)
            {
                yield return row.Value;
            }
        }

        if (options.Expires is not null && _expiryName is not null && !_sawExpiry)
        {
            throw new CommandException($"--expires {Words.Quote(_expiryName)} is a field of no entry.");
        }
    }

    private static bool Is(string name, string? wanted) => name.Equals(wanted, StringComparison.OrdinalIgnoreCase);

    /// <summary>Whether the text starts with an object that, as far as its first bytes show, has no field of an entry.</summary>
    private bool StartsWithOtherNames()
    {
        ReadOnlySpan<byte> head = text.Stream.Peek(4096).Span;
        var reader = new Utf8JsonReader(head, isFinalBlock: false, new JsonReaderState(JsonCursor.Lenient));
        try
        {
            bool isOther = reader.Read() && reader.TokenType == JsonTokenType.StartObject;
            while (isOther && reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
            {
                isOther = reader.GetString()!.ToLowerInvariant() is not ("key" or "keybase64" or "value" or "valuebase64");
                if (!reader.TrySkip())
                {
                    break;
                }
            }

            return isOther;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // Either way of reading comes to the same flaw, and names its line.
            return true;
        }
    }

    private IEnumerable<Row?> ReadOneObject()
    {
        if (_json.ReadTop(enterObject: true) != JsonTokenType.StartObject)
        {
            throw Bad("It does not start a JSON object. For another format, pass --format.");
        }

        bool isGuess = options.Format != ImportFormat.JsonObject;
        while (_json.Read() == JsonTokenType.PropertyName)
        {
            (long line, byte[] key) = (_json.Line, ReadBytes(_json.Spelling.Span)!);
            if (_json.Read() == JsonTokenType.StartArray && isGuess && _json.Spelling.Span[1..].TrimStart(" \t\r\n"u8)[0] == '{')
            {
                throw Bad(
                    $"The array {Words.Quote(Encoding.UTF8.GetString(key))} could be one value, or hold the entries. "
                    + "Pass --format object for the first. For the second, take it out, as `jq .NAME` does.");
            }

            yield return options.Nulls.ToRow(line, key, ReadBytes(_json.Spelling.Span), expiresAt: null);
        }

        if (_json.ReadTop(enterObject: false) != JsonTokenType.None)
        {
            throw Bad($"More follows the first object. If each object is an entry, {ChooseFields} to name two of its fields.");
        }

        if (isGuess)
        {
            notes.Add($"Took the object's names as the keys. If it is one entry, {ChooseFields}.");
        }
    }

    private IEnumerable<Row?> ReadEntries()
    {
        while (_json.ReadTop(enterObject: false) is var type and not JsonTokenType.None)
        {
            if (type != JsonTokenType.StartArray)
            {
                yield return ReadEntry();
                continue;
            }

            while (_json.Read() != JsonTokenType.EndArray)
            {
                yield return ReadEntry();
            }
        }
    }

    private Row? ReadEntry()
    {
        ReadOnlySpan<byte> json = _json.Spelling.Span;
        if (json[0] != '{')
        {
            throw Bad("""An entry must be an object, such as {"key":"a","value":"1"}. `jq` can make those of other JSON.""");
        }

        (bool hasKey, bool hasValue) = (false, false);
        (byte[]? key, byte[]? value, DateTimeOffset? expiresAt) = (null, null, null);
        var reader = new Utf8JsonReader(json, JsonCursor.Lenient);
        reader.Read();
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            string name = Encoding.UTF8.GetString(ReadString(ref reader));
            reader.Read();
            int start = (int)reader.TokenStartIndex;
            reader.Skip();
            ReadOnlySpan<byte> field = json[start..(int)reader.BytesConsumed];
            if (Is(name, _keyName) || (options.Key is null && Is(name, "keyBase64")))
            {
                key = Is(name, _keyName) ? ReadBytes(field) : ReadBase64(ref reader, name);
                hasKey = hasKey ? throw Bad("It has two keys.") : true;
            }
            else if (Is(name, _valueName) || (options.Value is null && Is(name, "valueBase64")))
            {
                value = Is(name, _valueName) ? ReadBytes(field) : ReadBase64(ref reader, name);
                hasValue = hasValue ? throw Bad("It has two values.") : true;
            }
            else if (Is(name, _expiryName))
            {
                expiresAt = Expiries.Read(Encoding.UTF8.GetString(ReadBytes(field) ?? []), options.ExpiryFormat, _json.Line);
                _sawExpiry = true;
            }
            else
            {
                LeaveOut(name);
            }
        }

        return hasKey && hasValue
            ? options.Nulls.ToRow(_json.Line, key, value, expiresAt)
            : throw Bad($"It has no field {Words.Quote(hasKey ? _valueName : _keyName)}. To name others, {ChooseFields}. "
                + "If its names are the keys, pass --format object.");
    }

    private void LeaveOut(string name)
    {
        bool couldBeExpiry = Expiries.IsSuggestedBy(name);
        if (options is { Key: null, Value: null } && !(couldBeExpiry && options.Expires is not null))
        {
            throw Bad($"It has the unknown field {Words.Quote(name)}. " + (couldBeExpiry
                ? $"If that is the expiry, name it with --expires. If not, pass --expires {Expiries.NoColumn}."
                : $"To ignore other fields, {ChooseFields}. If its names are the keys, pass --format object."));
        }

        if (couldBeExpiry && options.Expires is null)
        {
            notes.Add($"Left out the field {Words.Quote(name)}. If it is the expiry, name it with --expires.");
        }
    }

    /// <summary>Numbers, objects and the rest are stored as they are spelled.</summary>
    private byte[]? ReadBytes(ReadOnlySpan<byte> spelling)
    {
        if (spelling[0] != '"')
        {
            return spelling.SequenceEqual("null"u8) ? null : spelling.ToArray();
        }

        var reader = new Utf8JsonReader(spelling);
        reader.Read();
        return ReadString(ref reader);
    }

    private byte[] ReadString(ref Utf8JsonReader reader)
    {
        try
        {
            byte[] bytes = new byte[reader.ValueSpan.Length];
            Array.Resize(ref bytes, reader.CopyString(bytes));
            return bytes;
        }
        catch (InvalidOperationException)
        {
            throw Bad("It escapes half of a surrogate pair, which is not text. Give such bytes as keyBase64 or valueBase64.");
        }
    }

    private byte[] ReadBase64(ref Utf8JsonReader reader, string name)
    {
        byte[] digits = reader.TokenType == JsonTokenType.String ? ReadString(ref reader) : [0];
        return Base64.DecodeFromUtf8InPlace(digits, out int length) == OperationStatus.Done
            ? digits[..length]
            : throw Bad($"Its field {Words.Quote(name)} is not Base64.");
    }

    private CommandException Bad(string problem) => Row.Bad(_json.Line, problem);
}
