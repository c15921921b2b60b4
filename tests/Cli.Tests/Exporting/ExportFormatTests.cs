using System.Text;
using DistCuckoo.Cli.Exporting;
using DistCuckoo.Cli.Tests.Reading;

namespace DistCuckoo.Cli.Tests.Exporting;

public class ExportFormatTests
{
    [Theory]
    [InlineData("out.csv", "6B65")]
    [InlineData("out.CSV.gz", "1F8B")]
    [InlineData("out.jsonl.gz", "1F8B")]
    [InlineData("out.json", "7B22")]
    public async Task A_file_is_what_its_name_says_and_reads_back_the_same(string name, string firstBytes)
    {
        var random = new Random(4);
        for (int round = 0; round < 200; round++)
        {
            TableEntry[] entries = [.. Enumerable.Range(0, 1 + random.Next(5)).Select(_ => new TableEntry(
                Text(1),
                Encoding.UTF8.GetBytes(Text(0)),
                random.Next(2) == 0 ? null : DateTimeOffset.FromUnixTimeMilliseconds(random.NextInt64(1, 1L << 42))))];
            byte[] file = await ExportAsync(name, entries);
            Assert.StartsWith(firstBytes, Convert.ToHexString(file));
            var parsed = Parsed.Of(file, name: round % 2 == 0 ? name : "-");
            Assert.Null(parsed.Error);
            Assert.Equal(entries.Select(Spell), parsed.Rows.Select(row => Spell(row.Entry)));
        }

        Assert.Equal("", Parsed.Of(await ExportAsync(name), name: name).Entries);

        string Text(int least) => new(random.GetItems<char>("a7 \",;|#\\\t\r\n\uFEFFé", least + random.Next(6)));

        static string Spell(TableEntry entry) =>
            $"{Convert.ToHexString(entry.Key.Span)} {Convert.ToHexString(entry.Value.Span)} {entry.ExpiresAt:O}";
    }

    [Fact]
    public async Task An_empty_table_gives_a_valid_gzip_file() =>
        Assert.StartsWith("1F8B", Convert.ToHexString(await ExportAsync("out.jsonl.gz")));

    [Theory]
    [InlineData("=1+1")]
    [InlineData("+A1")]
    [InlineData("-1+A1")]
    [InlineData("@SUM(A1)")]
    [InlineData(" \t=A1")]
    [InlineData("x;=A1")]
    [InlineData("x\n=A1")]
    public async Task Csv_is_refused_for_what_a_spreadsheet_could_run(string text)
    {
        Assert.Contains("run its key as a formula", await RefusalAsync(new(text, default)));
        Assert.Contains("run its value as a formula", await RefusalAsync(new("a", Encoding.UTF8.GetBytes(text))));
    }

    [Fact]
    public async Task Csv_is_refused_for_what_would_not_come_back_but_not_for_a_negative_number()
    {
        Assert.Contains(@"'\xff': its key is not text", await RefusalAsync(new(new byte[] { 0xff }, default)));
        Assert.Contains("empty row", await RefusalAsync(new("", default)));
        byte[] file = await ExportAsync("out.csv", new TableEntry("a=b", "-5"u8.ToArray()));
        Assert.Equal("key,value,expiresAt\r\na=b,-5,\r\n", Encoding.UTF8.GetString(file));
    }

    [Theory]
    [InlineData("out.xlsx")]
    [InlineData("out.tsv.gz")]
    [InlineData("out.jsonl.zst")]
    public void A_name_that_promises_another_format_needs_an_option(string name)
    {
        Assert.Contains("--format", Assert.Throws<CommandException>(() => ExportFormat.Choose(name, null)).Message);
        Assert.False(ExportFormat.Choose(name, "jsonl").IsCsv);
    }

    private static async Task<string> RefusalAsync(TableEntry entry) =>
        (await Assert.ThrowsAsync<CommandException>(() => ExportAsync("out.csv", entry))).Message;

    private static async Task<byte[]> ExportAsync(string name, params TableEntry[] entries)
    {
        using var file = new MemoryStream();
        await ExportFormat.Choose(name, null).WriteAsync(entries.ToAsyncEnumerable(), file);
        return file.ToArray();
    }
}
