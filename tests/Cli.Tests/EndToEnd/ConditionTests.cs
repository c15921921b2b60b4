using System.Globalization;

namespace DistCuckoo.Cli.Tests.EndToEnd;

public class ConditionTests(OneSilo silo) : IClassFixture<OneSilo>
{
    private CommandLine Cli => silo.Cli;

    private IDistCuckooClient Table => silo.Cluster.Client;

    [Fact]
    public async Task An_expiry_is_read_set_and_cleared()
    {
        (await Cli.RunAsync("ttl", "e")).AssertFailed(1, "no key 'e'");
        (await Cli.RunAsync("expire", "e", "1h")).AssertFailed(1, "no key 'e'");
        await Cli.OutputAsync("set", "e", "x");
        (await Cli.RunAsync("expire", "e", "1h", "--if-value", "y")).AssertFailed(1, "does not hold");
        Assert.Equal("never\n", await Cli.OutputAsync("ttl", "e"));
        await Cli.OutputAsync("expire", "e", "1h", "--if-value", "x");
        Assert.InRange(await SecondsLeftAsync("e"), 3000, 3600);
        await Cli.OutputAsync("expire", "e", "never");
        Assert.Equal("never\n", await Cli.OutputAsync("ttl", "e"));
    }

    [Fact]
    public async Task A_condition_that_fails_exits_with_1_and_changes_nothing()
    {
        (await Cli.RunAsync("set", "c", "0", "--if-value", "")).AssertFailed(1, "does not hold");
        await Cli.OutputAsync("set", "--if-absent", "c", "");
        (await Cli.RunAsync("set", "c", "2", "--if-absent")).AssertFailed(1, "already");
        await Cli.OutputAsync("set", "c", "3", "--if-value", "");
        (await Cli.RunAsync("delete", "c", "--if-value", "")).AssertFailed(1, "does not hold");
        await Cli.OutputAsync("delete", "c", "--if-value", "3");
        Assert.False(await Table.ContainsAsync("c"));
    }

    [Fact]
    public async Task A_value_is_exchanged_and_taken()
    {
        Assert.Equal("", await Cli.OutputAsync("set", "--get", "x", "1"));
        Assert.Equal("1", await Cli.OutputAsync("set", "--get", "x", "2"));
        Assert.Equal("2", await Cli.OutputAsync("get", "--delete", "x"));
        (await Cli.RunAsync("get", "--delete", "x")).AssertFailed(1, "no key 'x'");
    }

    [Fact]
    public async Task A_window_starts_with_the_first_increment()
    {
        Assert.Equal("5\n", await Cli.OutputAsync("incr", "w", "5", "--ttl", "1h"));
        Assert.Equal("6\n", await Cli.OutputAsync("incr", "w", "--ttl", "1d"));
        Assert.InRange(await SecondsLeftAsync("w"), 3000, 3600);
    }

    [Fact]
    public async Task Keys_are_deleted_by_name_by_prefix_or_all()
    {
        Key[] keys = ["d:1", "d:2", "d:3", "d:4", "d:5", "done"];
        await Table.SetManyAsync([.. keys.Select(key => KeyValuePair.Create(key, key.Memory))]);

        (await Cli.RunAsync("delete", "--prefix", "")).AssertFailed(2, "use --all");
        await Cli.OutputAsync("delete", "d:1", "d:2", "d:1");
        (await Cli.RunAsync("delete", "d:2", "d:3")).AssertFailed(1, "Deleted 1 of 2 keys");
        Assert.Equal("Deleted 2 keys.\n", await Cli.OutputAsync("delete", "--prefix", "d:"));
        Assert.Equal([null, null, null, null, null, "done"u8.ToArray()], await Table.GetManyAsync(keys));
        await Cli.OutputAsync("delete", "--all");
        Assert.Equal(0, await Table.CountAsync());
    }

    private async Task<long> SecondsLeftAsync(string key) =>
        long.Parse(await Cli.OutputAsync("ttl", key), CultureInfo.InvariantCulture);
}
