using System.Diagnostics;

namespace DistCuckoo.Cli.Tests.EndToEnd;

public class TransferTests(OneSilo silo) : IClassFixture<OneSilo>
{
    private CommandLine Cli => silo.Cli;

    private IDistCuckooClient Table => silo.Cluster.Client;

    [Fact]
    public async Task A_backup_restores_bytes_and_expiries()
    {
        var later = DateTimeOffset.FromUnixTimeMilliseconds(4_000_000_000_123);
        await Table.Admin.ImportAsync(
            [new(new byte[] { 0xff, 0 }, new byte[] { 0x80 }, later), new("日本\n", "\"x\""u8.ToArray())]);
        string[] before = await ContentsAsync();
        using var folder = new TempFolder();
        Assert.Equal("", await Cli.OutputAsync("export", folder.File("backup")));
        Assert.Equal(
            File.ReadAllLines(folder.File("backup")).Order(), (await Cli.OutputAsync("export")).Split('\n')[..^1].Order());

        await Table.DeleteManyAsync(await Table.ScanAsync().Select(entry => entry.Key).ToListAsync());
        Assert.Equal($"Imported {before.Length:N0} rows.\n", await Cli.OutputAsync("import", folder.File("backup")));
        Assert.Equal(before, await ContentsAsync());
        Assert.Contains($"FF00 80 {later:O}", before);

        async Task<string[]> ContentsAsync() => await Table.Admin.ExportAsync()
            .Select(entry => $"{Convert.ToHexString(entry.Key.Span)} {Convert.ToHexString(entry.Value.Span)} {entry.ExpiresAt:O}")
            .Order()
            .ToArrayAsync();
    }

    [Fact]
    public async Task The_last_of_repeated_keys_wins_and_each_kind_of_row_is_reported()
    {
        await Table.SetAsync("r1", default);
        Outcome import = await Cli.Reading("k;v\n" + string.Concat(Enumerable.Range(0, 20_000).Select(i => $"r{i % 3};{i}\n")))
            .RunAsync("import", "-");
        Assert.Equal("Took line 1 as the header: 'k;v'. If it is data, pass --no-header.\n", import.Errors);
        Assert.Equal(
            """
            Imported 20,000 rows with 3 distinct keys.
            19,997 rows repeated an earlier key, and the last value won. The first is 'r0' on line 5.
            1 row replaced a key that was already in the table.

            """,
            import.Text);
        Assert.Equal("19999"u8.ToArray(), await Table.GetAsync("r1"));
    }

    [Fact]
    public async Task An_expired_row_stays_absent()
    {
        CommandLine cli = Cli.Reading("""{"key":"gone","value":"1","expiresAt":"2001-01-01T00:00:00Z"}""");
        Assert.Contains("1 row had already expired", await cli.OutputAsync("import", "-"));
        Assert.False(await Table.ContainsAsync("gone"));
    }

    [Fact]
    public async Task A_bad_row_however_late_leaves_the_table_as_it_was()
    {
        string rows = string.Concat(Enumerable.Range(0, 40_000).Select(i => $"late{i},{i}\n"));
        Outcome import = await Cli.Reading($"key,value\n{rows}late,1,2\n").RunAsync("import", "-");
        import.AssertFailed(2, "line 40002. It has 3 fields");
        Assert.EndsWith("Nothing was stored.\n", import.Errors);
        Assert.False(await Table.ContainsAsync("late0"));
    }

    [Fact]
    public async Task Without_the_check_a_bad_row_stops_the_import_exactly_there()
    {
        Outcome import = await Cli.Reading("b1,1\nb2,2\nb3,3,3\nb4,4\n").RunAsync("import", "-", "--no-header", "--no-check");
        import.AssertFailed(2, "line 3. It has 3 fields");
        Assert.Contains("Stored 2 rows, from lines 1 to 2", import.Errors);
        Assert.Equal(["1"u8.ToArray(), "2"u8.ToArray(), null, null], await Table.GetManyAsync(["b1", "b2", "b3", "b4"]));
    }

    [Fact]
    public async Task The_real_process_ends_quietly_when_its_reader_leaves()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "The console hides a closed pipe there.");
        await Table.SetAsync("large", new byte[256 * 1024]);
        string[] arguments = [typeof(ExitCode).Assembly.Location, "export", "--connect", silo.Cluster.Gateways];
        var start = new ProcessStartInfo("dotnet", arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        start.Environment.Remove("DISTCUCKOO_TLS");
        using var export = Process.Start(start);
        Assert.Equal('{', export.StandardOutput.Read());
        export.StandardOutput.Close();
        Assert.Equal("", await export.StandardError.ReadToEndAsync().WaitAsync(TimeSpan.FromMinutes(1)));
        await export.WaitForExitAsync();
        Assert.Equal(141, export.ExitCode);
    }
}
