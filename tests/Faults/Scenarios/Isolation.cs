using System.Diagnostics;
using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>Silos that live on while they are paused, cut off or wrong about the time.</summary>
internal static class Isolation
{
    public static async Task<string> PauseOwner(Stage stage) => await PauseUntilReplacedAsync(stage, await stage.ChooseAsync());

    /// <summary>A silo, or the store, stands still for longer than the read lease. Nobody may take that for a death.</summary>
    public static async Task<string> BriefStall(Stage stage)
    {
        HostedSilo silo = (await stage.ChooseAsync()).Owner;
        const string Leases = "SELECT id FROM distcuckoo_leases ORDER BY id";
        List<long> before = await stage.Store.QueryAsync<long>(Leases);
        bool ofStore = stage.Random.Next(2) == 0;
        var stalled = Stopwatch.StartNew();
        await using (ofStore ? await stage.Store.LockAsync("LOCK TABLE distcuckoo_leases") : null)
        {
            if (!ofStore)
            {
                silo.Pause();
            }

            await Task.Delay(stage.Lease * 0.6);
            silo.Resume();
        }

        // On a starved machine the suite itself may oversleep, and then the stall was not brief.
        bool wasBrief = stalled.Elapsed < stage.Lease * 0.7;
        await Task.Delay(stage.Lease * 0.2);
        Expect.That(
            !wasBrief || before.SequenceEqual(await stage.Store.QueryAsync<long>(Leases)), "A brief stall ended a silo's lease.");
        return ofStore ? "of the store" : $"of {silo}";
    }

    /// <summary>It is given up for dead when Orleans has opened its ports but has not finished starting.</summary>
    public static async Task<string> PauseInStart(Stage stage)
    {
        HostedSilo silo = stage.OneOf(stage.Cluster.Silos);
        silo.Kill();
        await using (var wire = await Tripwire.SetAsync(
            stage.Store, "AFTER UPDATE ON distcuckoo_documents", "NEW.body LIKE '%Joining%'"))
        {
            silo.Start();
            await Eventually.True(wire.IsTrippedAsync, Cluster.PatienceSeconds);
            silo.Pause();
        }

        await stage.Cluster.WaitUntilGivenUpAsync(silo);
        silo.Resume();
        return $"{silo}";
    }

    public static async Task<string> SiloFromStore(Stage stage) => await CutFromStoreAsync(stage, await stage.ChooseAsync());

    /// <summary>It keeps its lease and its clients, so its shards go on serving.</summary>
    public static async Task<string> SiloFromSilos(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        await target.Owner.Host.CutFromAsync(OthersThan(stage, target.Owner));
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));
        await stage.WaitUpToAsync(leases: 3);
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));
        await target.Owner.Host.HealAsync();
        return $"{target.Owner}";
    }

    /// <summary>The same partition, for the minute or more that Orleans's failure detector takes to vote a silo out.</summary>
    public static async Task<string> VotedOut(Stage stage)
    {
        HostedSilo silo = (await stage.ChooseAsync()).Owner;
        int rejoins = Rejoins();
        await silo.Host.CutFromAsync(OthersThan(stage, silo));
        await Eventually.True(() => Rejoins() > rejoins, Cluster.PatienceSeconds);
        await stage.WaitUpToAsync(leases: 1);
        await silo.Host.HealAsync();
        return $"{silo}, until one was voted out";

        int Rejoins() => stage.Cluster.Silos.Sum(each => each.Log.AsSpan().Count(HostedSilo.Rejoining));
    }

    public static async Task<string> ClientFromSilo(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));
        await target.Owner.Host.CutFromAsync(Host.Clients);

        // Another silo has to forward it.
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));
        await target.Owner.Host.HealAsync();
        return $"{target.Owner}";
    }

    /// <summary>A partition of any kind that heals at any moment, before or after the lease has run out.</summary>
    public static async Task<string> BriefPartition(Stage stage)
    {
        HostedSilo silo = stage.OneOf(stage.Cluster.Silos);
        string[] everyone = [Host.Clients, Host.Store, .. OthersThan(stage, silo)];
        stage.Random.Shuffle(everyone);
        string[] cut = everyone[..stage.Random.Next(1, everyone.Length + 1)];
        await silo.Host.CutFromAsync(cut);
        await stage.WaitUpToAsync(leases: 1.5);
        await silo.Host.HealAsync();
        return $"{silo} from {string.Join(", ", cut)}";
    }

    /// <summary>The clocks stay apart under later faults, until each silo's next start makes its clock jump again.</summary>
    public static async Task<string> SkewClocks(Stage stage)
    {
        int first = stage.Random.Next(stage.Cluster.Silos.Length);
        (HostedSilo Silo, TimeSpan Skew)[] skewed =
        [
            (stage.Cluster.Silos[first], TimeSpan.FromMinutes(stage.Random.Next(3, 30))),
            (stage.Cluster.Silos[(first + 1) % stage.Cluster.Silos.Length], TimeSpan.FromMinutes(-stage.Random.Next(3, 30))),
        ];
        foreach ((HostedSilo silo, TimeSpan skew) in skewed)
        {
            silo.Kill();
            silo.Start(skew);
        }

        Target target = await stage.ChooseAsync(on: stage.OneOf(skewed).Silo);
        foreach ((HostedSilo silo, TimeSpan skew) in skewed)
        {
            TimeSpan seen = silo.LastLogged - DateTimeOffset.UtcNow;
            Expect.That((seen - skew).Duration().TotalMinutes < 2, $"The clock of {silo} is off by {seen}, and not by {skew}.");
        }

        string then = await stage.OneOf(PauseUntilReplacedAsync, CutFromStoreAsync)(stage, target);
        return $"{string.Join(", ", skewed.Select(item => $"{item.Silo} {item.Skew.TotalMinutes:+0;-0} min"))}; {then}";
    }

    private static IEnumerable<string> OthersThan(Stage stage, HostedSilo silo) =>
        stage.Cluster.Silos.Where(other => other != silo).Select(other => other.Host.Address);

    /// <summary>A read and a write wait in the owner's socket, so they are the first things that it sees when it wakes.</summary>
    private static async Task<string> PauseUntilReplacedAsync(Stage stage, Target target)
    {
        DistCuckooClientOptions options = Stage.PatientOptions(target.Owner.Gateway);
        options.AttemptTimeout = options.OperationTimeout / 2;
        await using Recorder loyal = await stage.ConnectAsync("loyal", options, target);
        string counter = stage.Cluster.NewKeyIn(target.Shard);
        await Expect.Answer(loyal.SetAsync(target.Key));

        target.Owner.Pause();
        await OverwriteOnSuccessorAsync(stage, target, target.Key, counter);
        Task<Call>[] waiting = [loyal.GetAsync(target.Key), loyal.IncrementAsync(counter)];
        await Task.Delay(200);
        target.Owner.Resume();

        await Task.WhenAll(waiting.Select(Expect.Answer));
        return $"paused {target.Owner}";
    }

    /// <summary>The owner hears nothing of its successor, and a client that knows only the owner goes on asking it.</summary>
    private static async Task<string> CutFromStoreAsync(Stage stage, Target target)
    {
        await using Recorder loyal = await stage.ConnectAsync("loyal", Stage.PatientOptions(target.Owner.Gateway), target);
        await Expect.Answer(loyal.SetAsync(target.Key));

        await target.Owner.Host.CutFromAsync(Host.Store);
        await OverwriteOnSuccessorAsync(stage, target, target.Key);
        await Expect.Answer(loyal.GetAsync(target.Key));
        await target.Owner.Host.HealAsync();
        return $"cut {target.Owner} from the store";
    }

    /// <summary>With a new client: an old one would try the old owner first, whose reads would then wait for it.</summary>
    private static async Task OverwriteOnSuccessorAsync(Stage stage, Target target, params string[] keys)
    {
        HostedSilo successor = await stage.Cluster.WaitForSuccessorAsync(target.Shard, target.Owner);
        await using Recorder client = await stage.ConnectAsync("newcomer", Stage.PatientOptions(successor.Gateway), target);
        await Task.WhenAll(keys.Select(key => Expect.Answer(client.SetAsync(key))));
    }
}
