using System.IO.Compression;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Exporting;

/// <summary>What an export is written as.</summary>
internal sealed record ExportFormat(bool IsCsv, bool IsGzip)
{
    /// <summary>Names that promise something else than is written.</summary>
    private static readonly string[] Others =
    [
        ".tsv", ".env", ".xls", ".xlsx", ".ods", ".xml", ".html", ".yaml", ".yml", ".toml", ".ini", ".sql", ".parquet", ".rdb",
        ".sqlite", ".zip", ".tar", ".tgz", ".bz2", ".xz", ".zst", ".lz4", ".7z", ".br",
    ];

    /// <summary>The runtime writes nothing at all for no data, which gunzip takes for a file that was cut short.</summary>
    private static readonly byte[] EmptyGzip = Convert.FromHexString("1F8B08000000000000FF03000000000000000000");

    public string Name => (IsCsv ? "CSV" : "JSON Lines") + (IsGzip ? " in gzip" : "");

    public static ExportFormat Choose(string path, string? option) => new(
        IsCsv: (option?.ToLowerInvariant(), FileName.FormatExtension(path)) switch
        {
            ("csv", _) or (null, ".csv") => true,
            (null, var extension) when Others.Contains(extension) => throw new CommandException(
                $"Cannot write a {extension} file. End the name in .jsonl or .csv, with .gz if you like, or pass --format."),
            ("jsonl" or "ndjson" or null, _) => false,
            _ => throw new CommandException($"--format must be jsonl or csv, not {Words.Quote(option!)}."),
        },
        IsGzip: FileName.SaysGzip(path));

    public async Task WriteAsync(IAsyncEnumerable<TableEntry> entries, Stream output)
    {
        // Closed only on success: gzip's trailer would tell the reader of a pipe that it has everything.
        Stream text = IsGzip ? new GZipStream(output, CompressionLevel.Optimal, leaveOpen: true) : output;
        bool isEmpty = !IsCsv;
        using (IEntryWriter writer = IsCsv ? new CsvEntryWriter(text) : new JsonLinesWriter(text))
        {
            await foreach (TableEntry entry in entries)
            {
                writer.Write(entry);
                isEmpty = false;
            }

            writer.Flush();
        }

        if (IsGzip)
        {
            await text.DisposeAsync();
            output.Write(isEmpty ? EmptyGzip : []);
        }
    }
}
