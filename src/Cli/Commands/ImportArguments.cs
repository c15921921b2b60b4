using System.CommandLine;
using System.Globalization;
using DistCuckoo.Cli.Output;
using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Commands;

/// <summary>The options of <c>import</c> that say how a file is read.</summary>
internal sealed class ImportArguments
{
    private readonly Option<string> _format = Text(
        "--format", "csv|tsv|lines|env|json|jsonl|object", "In tsv and lines, a quote is text. In object, names are the keys.");

    private readonly Option<string> _key = Text("--key", "COLUMN", "The keys' column: a header name, or a number from 1.");
    private readonly Option<string> _value = Text("--value", "COLUMN", "The values' column.");
    private readonly Option<string> _expires = Text("--expires", "COLUMN|none", "The expiries' column. [default: expiresAt]");
    private readonly Option<string> _expiryFormat = Text(
        "--expiry-format", "iso|utc|unix|unix-ms|ttl", "iso needs a zone, utc does not, and ttl is seconds from now.");

    private readonly Option<bool> _header = Flag("--header", "The first row names the columns.");
    private readonly Option<bool> _noHeader = Flag("--no-header", "The first row is data.");
    private readonly Option<string> _delimiter = Text("--delimiter", "CHAR", "One ASCII character, or `tab`.");
    private readonly Option<string> _encoding = Text("--encoding", "NAME", "Such as windows-1252, if not UTF-8 or UTF-16.");
    private readonly Option<string> _skip = Text("--skip", "N", "Leave out the first N lines, such as a title.");
    private readonly Option<bool> _trim = Flag("--trim", "Remove spaces around fields.");
    private readonly Option<bool> _noTrim = Flag("--no-trim", "Keep spaces around fields, even if every row has them.");
    private readonly Option<bool> _escaped = Flag("--escaped", @"Decode \\, \n and the like, from `scan` or PostgreSQL's COPY.");
    private readonly Option<string> _nulls = Text("--nulls", "skip|empty", @"What to do with a value that is null, or \N.");

    public IEnumerable<Option> All =>
    [
        _format, _key, _value, _expires, _expiryFormat, _header, _noHeader, _delimiter, _encoding, _skip, _trim, _noTrim,
        _escaped, _nulls,
    ];

    public ImportOptions Read(ParseResult parsed) => new()
    {
        Format = Choice<ImportFormat>(parsed, _format, new()
        {
            ["csv"] = ImportFormat.Csv,
            ["tsv"] = ImportFormat.Tsv,
            ["lines"] = ImportFormat.Lines,
            ["env"] = ImportFormat.Env,
            ["json"] = ImportFormat.Json,
            ["jsonl"] = ImportFormat.JsonLines,
            ["ndjson"] = ImportFormat.JsonLines,
            ["object"] = ImportFormat.JsonObject,
        }),
        Key = parsed.GetValue(_key),
        Value = parsed.GetValue(_value),
        Expires = parsed.GetValue(_expires),
        ExpiryFormat = Choice<ExpiryFormat>(parsed, _expiryFormat, new()
        {
            ["iso"] = ExpiryFormat.Iso,
            ["utc"] = ExpiryFormat.Utc,
            ["unix"] = ExpiryFormat.UnixSeconds,
            ["unix-ms"] = ExpiryFormat.UnixMilliseconds,
            ["ttl"] = ExpiryFormat.TimeToLive,
        }) ?? ExpiryFormat.Iso,
        HasHeader = Either(parsed, _header, _noHeader),
        Delimiter = ReadDelimiter(parsed.GetValue(_delimiter)),
        Encoding = parsed.GetValue(_encoding),
        Skip = ReadSkip(parsed.GetValue(_skip)),
        Trim = Either(parsed, _trim, _noTrim),
        Escaped = parsed.GetValue(_escaped),
        Nulls = Choice<NullValues>(parsed, _nulls, new() { ["skip"] = NullValues.Skip, ["empty"] = NullValues.Empty })
            ?? NullValues.Refuse,
    };

    private static Option<string> Text(string name, string placeholder, string description) =>
        new(name) { HelpName = placeholder, Description = description };

    private static Option<bool> Flag(string name, string description) => new(name) { Description = description };

    private static bool? Either(ParseResult parsed, Option<bool> yes, Option<bool> no) =>
        (parsed.GetValue(yes), parsed.GetValue(no)) switch
        {
            (true, true) => throw new CommandException($"Pass {yes.Name} or {no.Name}, not both."),
            (false, false) => null,
            (var isYes, _) => isYes,
        };

    private static T? Choice<T>(ParseResult parsed, Option<string> option, Dictionary<string, T> choices)
        where T : struct => parsed.GetValue(option) switch
        {
            null => null,
            var text when choices.TryGetValue(text.ToLowerInvariant(), out T choice) => choice,
            var text => throw new CommandException($"{option.Name} must be one of {option.HelpName}, not {Words.Quote(text)}."),
        };

    private static char? ReadDelimiter(string? text) => text switch
    {
        null => null,
        "tab" or "\\t" => '\t',
        [var single and not ('"' or '\r' or '\n')] when char.IsAscii(single) => single,
        _ => throw new CommandException(
            $"--delimiter must be `tab` or one ASCII character other than a quote, not {Words.Quote(text)}."),
    };

    private static long? ReadSkip(string? text) => text switch
    {
        null => null,
        _ when long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long lines) => lines,
        _ => throw new CommandException($"--skip must be a number of lines, not {Words.Quote(text)}."),
    };
}
