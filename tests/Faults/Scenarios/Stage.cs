using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>A shard, the silo that owned it when it was chosen, and an unused key in it.</summary>
internal sealed record Target(ShardId Shard, HostedSilo Owner, string Key);

/// <summary>What every scenario works with.</summary>
internal sealed class Stage(
    Cluster cluster, History history, Workload workload, Recorder patient, Recorder impatient, TimeSpan lease)
{
    /// <summary>The name of the clients that have the SDK's default settings.</summary>
    public const string DefaultCaller = "default";

    public Cluster Cluster => cluster;

    public StoreServer Store => cluster.Store;

    public History History => history;

    public TimeSpan Lease => lease;

    public Workload Workload => workload;

    /// <summary>Waits as long as it takes, so that scenarios do not depend on the machine's speed.</summary>
    public Recorder Patient => patient;

    /// <summary>Gives up long before a failover ends, and so yields failures and unknown outcomes.</summary>
    public Recorder Impatient => impatient;

    /// <summary>Seeded anew for each fault, so that one's choices do not depend on how often the last had to try.</summary>
    public Random Random { get; set; }

    public static DistCuckooClientOptions PatientOptions(string gateways) =>
        new() { Gateways = gateways, OperationTimeout = TimeSpan.FromSeconds(Cluster.PatienceSeconds) };

    public T OneOf<T>(params IReadOnlyList<T> choices) => choices[Random.Next(choices.Count)];

    /// <summary>Waits for a random part of that many lease durations.</summary>
    public Task WaitUpToAsync(double leases) => Task.Delay(lease * leases * Random.NextDouble());

    /// <summary>Chooses a shard that is served and, as the shards are then balanced, stays where it is.</summary>
    public async Task<Target> ChooseAsync(HostedSilo? on = null)
    {
        await cluster.SettleAsync(balanced: true);
        on ??= OneOf(cluster.Silos);
        ShardId[] shards = await cluster.ShardsOfAsync(on);
        if (shards.Length == 0)
        {
            return await ChooseAsync(on);
        }

        ShardId shard = OneOf(shards);
        return new Target(shard, on, cluster.NewKeyIn(shard));
    }

    /// <summary>A further client, which knows one gateway and has already used it for the target's shard.</summary>
    public async Task<Recorder> ConnectAsync(string name, DistCuckooClientOptions options, Target target)
    {
        var client = new Recorder(name, await Cluster.ConnectAsync(options), history);
        await Expect.Answer(client.GetAsync(cluster.NewKeyIn(target.Shard)));
        return client;
    }

    /// <summary>Does something under traffic that clients on default settings must not notice.</summary>
    public async Task<string> WithNoFailedCallAsync(string what, Func<Task> work)
    {
        await workload.StopAsync();
        TimeSpan start = history.Now;
        workload.Start();
        await work();
        await workload.StopAsync();
        Call[] calls = [.. history.Calls.Where(call => call.Start > start && call.Caller == DefaultCaller)];
        Call? failed = Array.Find(calls, call =>
            call.Ending != Ending.Answered && !(cluster.IsMixed && call.Error.Contains("Upgrade every silo")));
        Expect.That(calls.Length > 0 && failed is null, $"{what} failed a call: {failed}");
        return $"{calls.Length} calls on default settings, none failed{(cluster.IsMixed ? " that release 1 has" : "")}";
    }

    /// <summary>Sends SIGKILL to the silo or, one time in four, to all of them, and says which.</summary>
    public string KillOneOrAll(HostedSilo silo)
    {
        HostedSilo[] victims =
            Random.Next(4) == 0 ? [silo, .. cluster.Silos.Where(other => other != silo && other.IsStarted)] : [silo];
        Array.ForEach(victims, victim => victim.Kill());
        return victims.Length > 1 ? "killed all" : $"killed {silo}";
    }

    /// <summary>Overwrites large values in the shard, which makes its owner take snapshots, until the condition holds.</summary>
    public async Task ChurnAsync(ShardId shard, Func<Task<bool>> until)
    {
        // Each value fills a chunk, so even a small shard's snapshot has several.
        string[] keys = [.. Enumerable.Range(0, 3).Select(_ => cluster.NewKeyIn(shard))];
        await Eventually.True(
            async () =>
            {
                await Task.WhenAll(keys.Select(key => Expect.Answer(patient.SetAsync(key, bytes: Limits.FrameBytes))));
                return await until();
            },
            Cluster.PatienceSeconds);
    }
}
