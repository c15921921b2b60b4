using System.Text;

namespace DistCuckoo.Cli.Tests.EndToEnd;

public class KeyTests(OneSilo silo) : IClassFixture<OneSilo>
{
    private CommandLine Cli => silo.Cli;

    private IDistCuckooClient Table => silo.Cluster.Client;

    [Fact]
    public async Task A_pipe_gets_the_exact_bytes_and_a_terminal_no_control_character()
    {
        byte[] value = [.. "é[red]\u001b[2J\\\n\0\u009b\u202e"u8, 0xff];
        Assert.Equal("", await (Cli with { Input = value }).OutputAsync("set", "bytes"));
        Assert.Equal(value, (await Cli.RunAsync("get", "bytes")).Bytes);
        Assert.Equal(
            @"é[red]\x1b[2J\\\n\x00\u009b\u202e\xff" + "\n", await (Cli with { OnTerminal = true }).OutputAsync("get", "bytes"));
    }

    [Fact]
    public async Task An_absent_key_is_told_from_an_empty_value()
    {
        await Cli.Reading("not this").OutputAsync("set", "empty", "");
        Assert.Equal("", await Cli.OutputAsync("get", "empty"));
        await Cli.OutputAsync("delete", "empty");
        (await Cli.RunAsync("get", "empty")).AssertFailed(1, "no key 'empty'");
        (await Cli.RunAsync("delete", "empty")).AssertFailed(1, "no key 'empty'");
    }

    [Theory]
    [InlineData("-k")]
    [InlineData("-hello")]
    [InlineData("-h:x")]
    [InlineData("-h=")]
    [InlineData(@"C:\new")]
    [InlineData("@file")]
    [InlineData("/h")]
    [InlineData("set")]
    [InlineData("count")]
    [InlineData("[suggest]")]
    [InlineData("\"a b\"")]
    [InlineData("")]
    [InlineData("--", "--ttl")]
    [InlineData("--", "-h")]
    [InlineData("--", "--")]
    public async Task Any_text_can_be_a_key_and_a_value(params string[] spelling)
    {
        string text = spelling[^1];
        await Cli.OutputAsync(["set", .. spelling, text]);
        Assert.Equal(Encoding.UTF8.GetBytes(text), await Table.GetAsync(text));
    }

    [Fact]
    public async Task Numbers_go_up_and_down_and_a_refused_increment_changes_nothing()
    {
        Assert.Equal("1\n", await Cli.OutputAsync("incr", "n"));
        Assert.Equal("-4999\n", await Cli.OutputAsync("incr", "n", "-5000"));
        (await Cli.RunAsync("incr", "n", $"{long.MinValue}")).AssertFailed(2, "overflow");
        Assert.Equal("-4999", await Cli.OutputAsync("get", "n"));
        await Table.SetAsync("text", "abc"u8.ToArray());
        (await Cli.RunAsync("incr", "text")).AssertFailed(2, "not a 64-bit integer");
    }

    [Fact]
    public async Task A_ttl_sets_the_expiry()
    {
        DateTimeOffset before = DateTimeOffset.UtcNow.AddSeconds(-1);
        await Cli.OutputAsync("set", "--ttl", "1h30m", "brief", "x");
        TableEntry entry = await Table.Admin.ExportAsync().SingleAsync(entry => entry.Key == "brief");
        Assert.InRange(entry.ExpiresAt.Value.AddMinutes(-90), before, DateTimeOffset.UtcNow.AddSeconds(1));
    }

    [Fact]
    public async Task A_scan_has_one_line_for_each_entry()
    {
        await Table.SetAsync("scan:a\tb", "1\n2"u8.ToArray());
        await Table.SetAsync("scan:c", default);
        await Table.SetAsync("scanty", default);
        Assert.Equal(["", "scan:a\\tb\t1\\n2", "scan:c\t"], await LinesAsync());
        Assert.Equal(["", "scan:a\\tb", "scan:c"], await LinesAsync("--keys"));

        async Task<IEnumerable<string>> LinesAsync(params string[] flags) =>
            (await Cli.OutputAsync(["scan", "--prefix", "scan:", .. flags])).Split('\n').Order(StringComparer.Ordinal);
    }

    [Fact]
    public async Task What_a_scan_prints_the_other_commands_take()
    {
        byte[][] keys = [[.. @"odd:C:\new"u8], [.. "odd:\n\t\0\u202e"u8], [.. "odd:"u8, 0xff]];
        foreach (byte[] key in keys)
        {
            await Table.SetAsync(key, key);
        }

        Outcome scan = await Cli.RunAsync("scan", "--keys", "--prefix", "odd:");
        Assert.Contains("--escaped", scan.Errors);
        foreach (string line in scan.Text.Split('\n')[..^1])
        {
            (await Cli.RunAsync("delete", line)).AssertFailed(1, "pass --escaped");
            await Cli.OutputAsync("set", "--escaped", "true", line);
            Assert.Equal(await Table.GetAsync("true"), (await Cli.RunAsync("get", "--escaped", line)).Bytes);
            await Cli.OutputAsync("delete", "--escaped", "--", line);
        }

        Assert.Equal([null, null, null], await Table.GetManyAsync([.. keys.Select(key => (Key)key)]));
    }

    [Fact]
    public async Task The_option_overrides_the_variable()
    {
        using var elsewhere = new ClosedPort();
        string count = await new CommandLine(elsewhere.Address).OutputAsync("count", "--connect", silo.Cluster.Gateways);
        Assert.Equal($"{await Table.CountAsync()}\n", count);
    }
}
