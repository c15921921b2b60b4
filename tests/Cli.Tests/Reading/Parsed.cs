using System.Text;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Tests.Reading;

/// <summary>What reading a file gave, up to its first error.</summary>
internal sealed record Parsed(List<Row> Rows, string Notes, string Error)
{
    public static readonly ImportOptions NoHeader = new() { HasHeader = false };

    /// <summary>The entries of a file that had no error, as <c>key=value|key=value</c>.</summary>
    public string Entries
    {
        get
        {
            Assert.Null(Error);
            return string.Join('|', Rows.Select(row => $"{row.Entry.Key}={Encoding.UTF8.GetString(row.Entry.Value.Span)}"));
        }
    }

    public static Parsed Of(string text, ImportOptions options = null, string name = "-") =>
        Of(Encoding.UTF8.GetBytes(text), options, name);

    public static Parsed Of(byte[] bytes, ImportOptions options = null, string name = "-") =>
        Of(new MemoryStream(bytes), options, name);

    public static Parsed Of(Stream input, ImportOptions options = null, string name = "-")
    {
        List<Row> rows = [];
        try
        {
            var source = ImportSource.Open(input, name, options ?? new ImportOptions());
            foreach (Row row in source.Rows)
            {
                rows.Add(row);
            }

            return new Parsed(rows, string.Join('\n', source.Notes.Take()), null);
        }
        catch (CommandException error)
        {
            return new Parsed(rows, "", error.Message);
        }
    }
}
