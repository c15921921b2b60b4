using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using CsvHelper;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Exporting;

/// <summary>
/// Writes entries as CSV. It refuses what a spreadsheet could run: the usual cure, an apostrophe in front, would change the data.
/// </summary>
internal sealed partial class CsvEntryWriter : IEntryWriter
{
    private readonly CsvWriter _csv;

    public CsvEntryWriter(Stream output)
    {
        _csv = CsvWriter.Create(output, new CsvWriterOptions { HasHeader = false }, leaveOpen: true);
        _csv.WriteRecord("key", "value", "expiresAt");
    }

    public void Write(in TableEntry entry)
    {
        string? problem = FindProblem("its key", entry.Key.Span) ?? FindProblem("its value", entry.Value.Span)
            ?? (entry.Key.Length + entry.Value.Length == 0 ? "it would be an empty row" : null);
        if (problem is not null)
        {
            throw new CommandException(
                $"CSV cannot hold the entry {Words.Quote(SafeText.OfData(entry.Key.Span))}: {problem}. "
                + "Export to a .jsonl file, which holds any.");
        }

        _csv.WriteField(entry.Key.Span);
        _csv.WriteField(entry.Value.Span);
        _csv.WriteField(entry.ExpiresAt?.UtcDateTime.ToString(IEntryWriter.TimeFormat, CultureInfo.InvariantCulture) ?? "");
        _csv.EndRecord();
    }

    public void Flush() => _csv.Flush();

    public void Dispose() => _csv.Dispose();

    private static string? FindProblem(string part, ReadOnlySpan<byte> bytes) =>
        !Utf8.IsValid(bytes) || bytes.Contains((byte)0) ? $"{part} is not text"
        : Encoding.UTF8.GetString(bytes) is var text && Formula().IsMatch(text) && !Number().IsMatch(text)
            ? $"a spreadsheet could run {part} as a formula"
        : null;

    // A spreadsheet that parts columns by semicolons or tabs misses our quotes, so a cell can start inside a field.
    [GeneratedRegex("""(^|[;\t\r\n])[\s"]*[-=+@＝＋－＠]""", RegexOptions.NonBacktracking)]
    private static partial Regex Formula();

    [GeneratedRegex(@"^[-+][0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?\z")]
    private static partial Regex Number();
}
