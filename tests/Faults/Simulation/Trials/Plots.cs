using System.Text;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Protocol;
using DistCuckoo.Storage;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>What happens to a cluster between its start and its recovery.</summary>
internal static class Plots
{
    public const string Default = "mixed";

    public static IReadOnlyDictionary<string, Func<Trial, Task>> All { get; } = new Dictionary<string, Func<Trial, Task>>
    {
        [Default] = MixedAsync,
        ["storm"] = trial => StormAsync(trial, faults: 40),
        ["eviction"] = EvictAsync,
        ["deposed-owner"] = DeposeAsync,
        ["replacement"] = ReplaceAsync,
        ["store-goes-back"] = GoBackAsync,
        ["store-goes-back-with-crash"] = GoBackWithCrashAsync,
    };

    private static async Task MixedAsync(Trial trial)
    {
        Scheduler dice = trial.World.Scheduler;
        if (dice.OneIn(2))
        {
            await DeposeAsync(trial);
        }

        for (int rounds = 4; rounds > 0; rounds--)
        {
            await StormAsync(trial, faults: 100);
            if (dice.OneIn(5))
            {
                await GoBackAsync(trial);
            }
        }

        if (dice.OneIn(4))
        {
            await GoBackWithCrashAsync(trial);
        }
    }

    /// <summary>
    /// Each storm has a few kinds of fault and its own pace. With every kind at once, the harsh ones would keep the cluster
    /// down, and hide what the others do.
    /// </summary>
    private static async Task StormAsync(Trial trial, int faults)
    {
        (World world, Scheduler dice, var nemesis) = (trial.World, trial.World.Scheduler, new Nemesis(trial.World));
        Action[] kinds = [.. nemesis.Faults];
        dice.Random.Shuffle(kinds);
        kinds = kinds[..dice.OneOf(2, 4, 8, 16)];
        TimeSpan longestGap = TimeSpan.FromMilliseconds(dice.OneOf(50, 200, 600));
        List<Task> work = [];
        for (int i = 0; i < faults; i++)
        {
            if (dice.OneIn(25))
            {
                work.Add(trial.Operator.ActAsync());
            }

            dice.OneOf(kinds)();
            await world.DelayAsync(dice.UpTo(longestGap));
        }

        nemesis.IsHealed = true;
        world.Heal();
        await Task.WhenAll(work);
    }

    /// <summary>The silos start again as a small cache, which is full and has keys that expire while the storms go on.</summary>
    private static async Task EvictAsync(Trial trial)
    {
        World world = trial.World;
        (world.Options.MaxMemoryBytes, world.Options.EvictPrefixes) = (CacheTraffic.MemoryBytes, [CacheTraffic.EvictedPrefix]);
        Array.ForEach(world.Silos, silo => silo.Kill(TimeSpan.Zero));
        await world.SettleAsync();
        await new CacheTraffic(world, trial.Patient, trial.Reader).RunAsync(StormsAsync());

        async Task StormsAsync()
        {
            await StormAsync(trial, faults: 50);
            await StormAsync(trial, faults: 50);
        }
    }

    /// <summary>
    /// An owner loses the store and looks dead, but goes on answering a reader, while a writer waits for its successor. A stale
    /// read would be possible for a few milliseconds only, so both call far more often than the usual traffic does.
    /// </summary>
    private static async Task DeposeAsync(Trial trial)
    {
        const string Key = "contested";
        World world = trial.World;
        Recorder writer = world.Connect("eager", new() { MaxRetryDelay = TimeSpan.FromMilliseconds(20) });
        Recorder reader = world.Connect("loyal", new(), polls: false);
        await Expect.Answer(writer.SetAsync(Key));
        await Expect.Answer(reader.GetAsync(Key));
        SiloHost owner = world.Silos.First(silo => silo.Run.Node.Host.Shards.Any(shard => shard.Id.Holds(HashOf(Key, world))));
        TimeSpan time = TimeSpan.FromSeconds(1.5), end = world.Scheduler.Now + time;
        world.Journal.Fault("firewall", owner.Run.Machine, $"its port and the store refuse, as it serves {Key}");
        owner.Port.Firewall.Begin(time);
        owner.Run.Link.Refusal.Begin(time);
        await Task.WhenAll(RepeatAsync(() => writer.SetAsync(Key)), RepeatAsync(() => reader.GetAsync(Key)));
        await writer.DisposeAsync();
        await reader.DisposeAsync();

        async Task RepeatAsync(Func<Task> call)
        {
            for (; world.Scheduler.Now < end; await world.DelayAsync(TimeSpan.FromMilliseconds(15)))
            {
                await call();
            }
        }
    }

    /// <summary>
    /// Every silo is stopped as soon as a new one serves. An idle client knows only the old addresses, so it is stranded unless
    /// it has heard of the new silo before they close.
    /// </summary>
    private static async Task ReplaceAsync(Trial trial)
    {
        World world = trial.World;
        world.Options.DrainTimeout = new DistCuckooOptions().DrainTimeout;
        await using Recorder idle = world.Connect("idle", new());
        await world.DelayAsync(world.Scheduler.UpTo(TimeSpan.FromSeconds(4)));
        var successor = new SiloHost(world, "successor");
        successor.Start();
        await world.UntilAsync(() => successor.Port.Listener is not null, "the new silo does not serve");

        world.Journal.Fault("replacement", successor.Run.Machine, "all others are stopped");
        Array.ForEach(world.Silos, silo => silo.Stop(TimeSpan.FromHours(1)));
        await world.UntilAsync(() => world.Silos.All(silo => silo.Run is null), "the old silos have not stopped");
        Expect.That(
            ((DistCuckooClient)idle.Client).Cluster.Map.HasSilo(successor.Port.Listener.Address),
            "The old silos have gone, and a client has not heard of the new one.");

        successor.Retire();
        await world.UntilAsync(() => !successor.HasThreads, "the new silo's threads have not ended");
    }

    /// <summary>
    /// A standby that lacks writes, snapshots, moves or splits takes over. Nothing may be lost while every owner lives to store
    /// its shards again, so no other fault comes until they have.
    /// </summary>
    private static async Task GoBackAsync(Trial trial)
    {
        (World world, Scheduler dice) = (trial.World, trial.World.Scheduler);
        world.Journal.Note("store", "Its standby stops following.");
        world.Store.StopStandby();
        await StormAsync(trial, faults: dice.OneOf(0, 0, 3, 10));
        await dice.OneOf(() => Task.CompletedTask, trial.Operator.ActAsync, trial.Operator.ActAsync)();
        await world.DelayAsync(dice.UpTo(world.Lease * dice.OneOf(0.05, 1)));
        await world.SettleAsync();
        world.Journal.Fault("store-goes-back", "store", "the standby takes over");
        world.Store.GoBack();
        await world.DelayAsync(world.Lease);
        await world.SettleAsync();
    }

    /// <summary>The same, but an owner dies with the primary. The others saw its commits, so its shards must refuse.</summary>
    private static async Task GoBackWithCrashAsync(Trial trial)
    {
        (World world, Scheduler dice) = (trial.World, trial.World.Scheduler);
        await world.SettleAsync();
        world.Journal.Note("store", "Its standby stops following.");
        world.Store.StopStandby();
        foreach (ShardRow row in world.Store.Direct.Shards.ReadAll())
        {
            await Expect.Answer(trial.Patient.IncrementAsync(Enumerable.Range(0, int.MaxValue).Select(i => $"seen{i}")
                .First(key => row.Id.Holds(HashOf(key, world)))));
        }

        await world.DelayAsync(world.Lease);
        await world.SettleAsync();
        SiloHost victim = dice.OneOf(world.Silos);
        world.Journal.Fault("store-goes-back-with-crash", victim.Run.Machine, "it dies with the primary");
        world.Store.GoBack();
        victim.Retire();
        await world.DelayAsync(4 * world.Lease);
        trial.IsBeyondRecovery = true;
    }

    private static ulong HashOf(string key, World world) =>
        RoutingHash.Of(Encoding.ASCII.GetBytes(key), world.Store.Direct.HashSeed);
}
