using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Faults.Scenarios;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Commands;

/// <summary>Injects faults under recorded traffic, and judges what the clients saw.</summary>
internal sealed class FaultRun(Cluster cluster, int keys, TimeSpan lease)
{
    public const string ViolationLabel = "VIOLATION";

    private readonly History _history = new() { ClocksAgree = () => !cluster.Silos.Any(silo => silo.IsSkewed) };
    private readonly List<(string Name, TimeSpan Start, TimeSpan End)> _done = [];

    /// <summary>Returns whether every promise held.</summary>
    public async Task<bool> RunAsync(IReadOnlyList<Fault> kinds, int faults, int seed)
    {
        var random = new Random(seed);
        await using Recorder first = await ConnectAsync(Stage.DefaultCaller, new() { Gateways = cluster.Gateways });
        await using Recorder second = await ConnectAsync(Stage.DefaultCaller, new() { Gateways = cluster.Silos[^1].Gateway });
        await using Recorder patient = await ConnectAsync("patient", Stage.PatientOptions(cluster.Gateways));
        await using Recorder impatient = await ConnectAsync(
            "impatient", new() { Gateways = cluster.Gateways, OperationTimeout = lease / 4 });
        using var redisPorts = new RedisCaller(cluster.Silos);
        var redis = new Recorder(RedisCaller.Name, first.Client, _history) { Redis = redisPorts };
        ShardId[] shards = await cluster.Store.ShardsAsync();
        var workload = new Workload([first, second, impatient, redis], shards.Select(KeyMaker), random.Next(), _history.Clock);
        var stage = new Stage(cluster, _history, workload, patient, impatient, lease);

        try
        {
            foreach (Fault fault in Fault.Schedule(kinds, random).Take(faults))
            {
                stage.Random = new Random(random.Next());
                await InjectAsync(stage, fault, faults);
            }

            await workload.StopAsync();
            foreach (string[] some in _history.Keys.Chunk(1000))
            {
                await Task.WhenAll(some.Select(key => Expect.Answer(patient.GetAsync(key))));
            }
        }
        catch (Exception)
        {
            // What went wrong may be the result of a violation, which is then the better clue.
            await workload.StopAsync();
            Judge();
            throw;
        }

        if (!Judge())
        {
            return false;
        }

        // A claim that ran out later would change the count of keys.
        await patient.Client.DeleteManyAsync([.. _history.LockKeys.Select(key => (Key)key)]);
        await CheckDataAsync(patient.Client);
        if (kinds.Any(kind => kind.Inject == Damage.AtRest))
        {
            await Damage.GiveUp(stage);
            Console.WriteLine("A damaged shard, and one without a row, were given up and served again.");
        }

        return true;
    }

    private Func<string> KeyMaker(ShardId shard) => () => cluster.NewKeyIn(shard);

    private async Task<Recorder> ConnectAsync(string name, DistCuckooClientOptions options) =>
        new(name, await Cluster.ConnectAsync(options), _history);

    private async Task InjectAsync(Stage stage, Fault fault, int faults)
    {
        TimeSpan start = _history.Now;
        Console.Write($"{DateTime.UtcNow:HH:mm:ss} {start.TotalSeconds,7:0.0} s {_done.Count + 1,4}/{faults} {fault.Name,-24}");
        try
        {
            stage.Workload.Start();
            Console.Write(await fault.Inject(stage));
            stage.Workload.Start();
            await cluster.SettleAsync();
        }
        finally
        {
            _done.Add((fault.Name, start, _history.Now));
            Console.WriteLine();
        }
    }

    private bool Judge()
    {
        Call[] calls = [.. _history.Calls];
        Call[] unanswered = [.. calls.Where(call => call is { Caller: Stage.DefaultCaller, Ending: not Ending.Answered })];
        Console.WriteLine("\n| Fault | Times | Mean time, with recovery | Calls on default settings that failed |");
        Console.WriteLine("|---|---|---|---|");
        foreach (var kind in _done.GroupBy(fault => fault.Name).OrderBy(kind => kind.Key, StringComparer.Ordinal))
        {
            int failed = unanswered.Count(call => kind.Any(fault => call.Start >= fault.Start && call.Start < fault.End));
            double seconds = kind.Average(fault => (fault.End - fault.Start).TotalSeconds);
            Console.WriteLine($"| {kind.Key} | {kind.Count()} | {seconds:0.0} s | {failed} |");
        }

        Call[] redis = [.. calls.Where(call => call.Caller == RedisCaller.Name)];
        Console.WriteLine(
            $"\nThe Redis ports answered {redis.Count(call => call.Ending == Ending.Answered):N0} of {redis.Length:N0} calls.");
        List<string> violations = _history.FindViolations();
        violations.Take(5).ToList().ForEach(violation => Console.WriteLine($"\n{ViolationLabel}: {violation}"));
        Console.WriteLine(
            $"\n{_done.Count} faults. {calls.Length:N0} calls on {_history.Keys.Count:N0} keys: "
            + $"{calls.Count(call => call.Ending == Ending.Failed):N0} failed for certain, "
            + $"{calls.Count(call => call.Ending == Ending.Unknown):N0} had an unknown outcome. "
            + $"Locks were held {_history.Holds:N0} times. {violations.Count} keys broke a promise.");
        return violations.Count == 0;
    }

    private async Task CheckDataAsync(IDistCuckooClient client)
    {
        int wrong = await BulkKeys.CountWrongAsync(client, keys);
        Expect.That(wrong == 0, $"{wrong} of the {keys} keys that were loaded at the start are missing or changed.");
        ShardVerification[] damaged = await client.Admin.VerifyAsync().Where(shard => shard.Problem is not null).ToArrayAsync();
        Expect.That(damaged.Length == 0, $"Memory and store disagree: {string.Join(' ', damaged)}");
        Console.WriteLine($"All {keys:N0} keys that were loaded at the start are intact, and every shard agrees with the store.");
    }
}
