using System.Text.Json;
using DistCuckoo.Grains.Hosting;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Cli.Tests.EndToEnd;

public class OperationTests(OneSilo silo) : IClassFixture<OneSilo>
{
    private static readonly string Rows = string.Concat(Enumerable.Range(0, 20_000).Select(i => $"key{i},{i}\n"));

    private CommandLine Cli => silo.Cli;

    [Fact]
    public async Task A_rebuild_and_a_split_wait_for_the_end_and_show_in_the_status()
    {
        await Cli.Reading(Rows).OutputAsync("import", "-", "--no-header");
        Outcome rebuild = await Cli.RunAsync("rebuild", "start", "--load", "0.9");
        Assert.Equal((0, ""), (rebuild.Code, rebuild.Errors));
        Assert.Matches(
            @"All +20,000 +[\d,]+ +22,2\d\d +0\.\d+ +0\.900\d .*\nRebuild to load 0.9: completed, 4 of 4", rebuild.Text);
        Assert.Equal(rebuild.Text, await Cli.OutputAsync("rebuild", "status"));

        Assert.Contains("Split: completed, 1 of 1 shard done.", await Cli.OutputAsync("split", "--shard", "5"));
        using var json = JsonDocument.Parse(await Cli.OutputAsync("status", "--json"));
        JsonElement[] shards = [.. json.RootElement.GetProperty("shards").EnumerateArray()];
        Assert.Equal(20_000, json.RootElement.GetProperty("count").GetInt64());
        Assert.Equal("Serving", json.RootElement.GetProperty("silos")[0].GetProperty("state").GetString());
        Assert.Equal([4, 10, 11, 6, 7], shards.Select(shard => shard.GetProperty("id").GetInt32()));
        Assert.Superset(
            new HashSet<string> { "silo", "count", "slots", "load", "phase", "dMax", "tombstones", "bytes", "rebuilds" },
            shards[0].EnumerateObject().Select(field => field.Name).ToHashSet());

        Assert.StartsWith("20,000 keys in 5 shards on 1 silo.", await Cli.OutputAsync("status"));
        Assert.Contains("Verified 20,000 keys in 5 shards", await Cli.OutputAsync("verify"));
        (await Cli.RunAsync("rebuild", "start", "--shard", "5")).AssertFailed(2, "There is no shard 5");
    }

    [Fact]
    public async Task One_under_way_is_reported_and_steered()
    {
        // Small shards are rebuilt before a second command could arrive, so these plans are paused from their start.
        StartPaused(MaintenanceKind.Split);
        Outcome second = await Cli.RunAsync("rebuild", "start");
        Assert.Equal((3, "Split: paused, 0 of 1 shard done.\n"), (second.Code, second.Text));
        Assert.Contains("A split is already under way", second.Errors);
        Assert.Contains("Split: paused", await Cli.OutputAsync("rebuild", "pause"));
        Assert.Contains("Split: cancelled, 0 of 1", await Cli.OutputAsync("rebuild", "cancel"));
        (await Cli.RunAsync("rebuild", "resume")).AssertFailed(3, "No rebuild or split is under way");

        Guid id = StartPaused(MaintenanceKind.Rebuild);
        await Cli.OutputAsync("rebuild", "resume");
        await silo.Cluster.Client.Admin.WaitForMaintenanceAsync(id).WaitAsync(TimeSpan.FromMinutes(1));

        Guid StartPaused(MaintenanceKind kind) => silo.Cluster.Silos[0].SiloHost.Services.GetRequiredService<SiloNode>().Plans
            .Start(new() { Id = Guid.NewGuid(), Kind = kind, State = MaintenanceState.Paused, TargetLoad = 0.9, Pending = [4] })
            .Id;
    }

    [Fact]
    public async Task Damage_fails_a_verify()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        var cli = new CommandLine(cluster.Gateways);
        await cluster.Client.SetAsync("a", default);
        await using (var store = new SqliteConnection($"Data Source={cluster.Store};Pooling=false"))
        {
            await store.OpenAsync();
            await using var damage = new SqliteCommand("UPDATE distcuckoo_log SET checksum = ~checksum", store);
            Assert.NotEqual(0, await damage.ExecuteNonQueryAsync());
        }

        Outcome verify = await cli.RunAsync("verify");
        Assert.Equal((3, "distcuckoo: Found a problem in 1 of 1 shard.\n"), (verify.Code, verify.Errors));
        Assert.Contains("checksum", verify.Text);
    }
}
