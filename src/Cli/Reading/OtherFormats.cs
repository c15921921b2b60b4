using System.Text;
using System.Text.RegularExpressions;

namespace DistCuckoo.Cli.Reading;

/// <summary>Refuses by name what would otherwise pass for a list of keys, or for text in some code page.</summary>
internal static partial class OtherFormats
{
    private const string Convert = "Convert it to CSV or JSON first";
    private const string FromRedis = "Load it into a Redis server, and run `distcuckoo import redis://host:port`";

    private static readonly (string Pattern, string Name, string Remedy)[] Signatures =
    [
        (@"^BZh[1-9](1AY&SY|\x17rE8P)", "compressed with bzip2", Unpack("bzip2")),
        (@"^\xfd7zXZ\x00", "compressed with xz", Unpack("xz")),
        (@"^\x28\xb5\x2f\xfd", "compressed with zstd", Unpack("zstd")),
        (@"^\x04\x22\x4d\x18", "compressed with lz4", Unpack("lz4")),
        (@"^\x1f\x8b", "compressed with gzip twice", Unpack("gzip")),
        (@"^(PK\x03\x04|\xd0\xcf\x11\xe0)", "a workbook or a zip archive", "Save or unpack it as CSV first"),
        (@"^(7z\xbc\xaf|Rar!\x1a|(?s:.){256}\x00ustar)", "a tar, 7z or rar archive", "Unpack it first"),
        (@"^(REDIS[0-9]{4}|VALKEY[0-9]{3})[\xf5-\xff]", "a Redis dump (RDB)", FromRedis),
        (@"^SQLite format 3\x00", "a SQLite database", "Write a table as CSV with `sqlite3 -csv`; a silo's store, with `export`"),
        (@"^PGDMP\x01", "a PostgreSQL dump", @"Restore it, and write a table as CSV with \copy"),
        (@"^PAR1\x15", "a Parquet file", Convert),
        (@"^%PDF-[0-9]", "a PDF document", Convert),
    ];

    public static void RefuseBinary(ReadOnlySpan<byte> head)
    {
        string bytes = Encoding.Latin1.GetString(head);
        if (Array.Find(Signatures, format => Regex.IsMatch(bytes, format.Pattern)) is { Name: not null } found)
        {
            throw new CommandException($"The input is {found.Name}. {found.Remedy}.");
        }
    }

    /// <summary>Text can only look like a format, so --format overrules this.</summary>
    public static void RefuseText(string extension, string head)
    {
        string[] lines = [.. head.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries).Where(line => line[0] != '#')];
        (string Name, string Remedy)? found = extension switch
        {
            ".csv" or ".tsv" => null,
            ".yaml" or ".yml" or ".toml" or ".ini" or ".xml" or ".html" or ".sql" => (extension[1..].ToUpperInvariant(), Convert),
            _ when Markup().IsMatch(head) => ("XML or HTML", Convert),
            _ when SqlStart().IsMatch(head) => ("SQL", Convert),
            _ when RespStart().IsMatch(head) || Mostly(RedisCommand()) => ("a list of Redis commands", FromRedis),
            _ when Mostly(YamlLine()) => ("YAML", Convert),
            _ when Mostly(Assignment()) => ("a .env file", "Pass --format env to read it so"),
            _ => null,
        };
        if (found is var (name, remedy))
        {
            throw new CommandException($"The input looks like {name}. {remedy}. If it is not, pass --format lines, csv or tsv.");
        }

        bool Mostly(Regex shape) => 2 * lines.Count(shape.IsMatch) > lines.Length;
    }

    private static string Unpack(string program) => $"Pipe it in: `{program} -dc FILE | distcuckoo import -`";

    [GeneratedRegex(@"^\s*<(\?xml|!doctype|html)", RegexOptions.IgnoreCase)]
    private static partial Regex Markup();

    [GeneratedRegex(@"^(\s*--.*\n)*\s*(INSERT INTO |CREATE TABLE |BEGIN( TRANSACTION)?;|PRAGMA |SET \w+ = .*;|/\*![0-9])")]
    private static partial Regex SqlStart();

    [GeneratedRegex(@"^\*[0-9]+\r?\n\$[0-9]+\r?\n")]
    private static partial Regex RespStart();

    [GeneratedRegex(@"^((P?SETEX|SETNX|MSET|HM?SET|[LR]PUSH|[SZ]ADD|P?EXPIRE(AT)?|INCR(BY)?|DEL|SET) \S|set \S+ \S)")]
    private static partial Regex RedisCommand();

    [GeneratedRegex(@"^\s*(- )?[\w.-]+:( [^\t]*)?$")]
    private static partial Regex YamlLine();

    // Not the padding at the end of a key in Base64.
    [GeneratedRegex(@"^\s*(export )?[A-Za-z_][\w.-]* ?=[^=\t][^\t]*$")]
    private static partial Regex Assignment();
}
