using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Commands;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Simulation.Engine;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>What one seed came to.</summary>
internal sealed record Verdict(Scheduler Scheduler, Journal Journal, History History, string? Problem);

/// <summary>One cluster's life: it starts, meets a plot's faults under traffic, must recover, and is judged.</summary>
internal sealed class Trial
{
    private const int HotKeys = 4;

    private static readonly TimeSpan Longest = TimeSpan.FromMinutes(30);

    private readonly List<Recorder> _clients;
    private int _keys;

    private Trial(World world)
    {
        World = world;
        Scheduler dice = world.Scheduler;
        _clients =
        [
            world.Connect("patient", new()),
            world.Connect("hasty", new() { AttemptTimeout = TimeSpan.FromMilliseconds(dice.OneOf(50, 300)) }, dice.OneIn(2)),
            world.Connect("impatient", new() { OperationTimeout = world.Lease / 4 }),

            // Nothing but a refusal tells this one that a shard has moved.
            world.Connect("reader", new(), polls: false),
        ];
        Func<string> newKey = () => $"key{++_keys}.";
        Workload = new Workload(_clients[..^1], Enumerable.Repeat(newKey, HotKeys), dice.Random.Next(), world.Clock)
        {
            Readers = [Reader],
            DeletesPerSearch = 2,
        };
        Operator = new Operator(world, Patient.Client);
    }

    public World World { get; }

    public Workload Workload { get; }

    public Operator Operator { get; }

    public Recorder Patient => _clients[0];

    public Recorder Reader => _clients[^1];

    /// <summary>Set by a plot after which only an operator could bring the cluster back.</summary>
    public bool IsBeyondRecovery { get; set; }

    public static Verdict Run(int seed, Func<Trial, Task> plot, bool isDetailed)
    {
        var scheduler = new Scheduler(seed);
        var journal = new Journal(scheduler, isDetailed);
        using var world = new World(scheduler, journal);
        scheduler.After(Longest, () => scheduler.Fail(new ExpectationException("A call or a stop never ends.")));
        scheduler.Run(() => new Trial(world).RunAsync(plot));
        string? problem = scheduler.Failure is { } failure ? (failure is ExpectationException ? failure.Message : $"{failure}")
            : world.History.FindViolations() is [var first, ..] ? $"{FaultRun.ViolationLabel} {first}"
            : null;
        return new Verdict(scheduler, journal, world.History, problem);
    }

    private async Task RunAsync(Func<Trial, Task> plot)
    {
        Array.ForEach(World.Silos, silo => silo.Start());
        await World.SettleAsync();
        await Operator.LoadAsync();
        Workload.Start();
        await plot(this);
        if (IsBeyondRecovery)
        {
            await Workload.StopAsync();
        }
        else
        {
            World.Heal();
            await World.SettleAsync();
            await Workload.StopAsync();
            foreach (string key in World.History.Keys.Order(StringComparer.Ordinal))
            {
                await Expect.Answer(Patient.GetAsync(key));
                await Expect.Answer(Patient.IncrementAsync(key));
            }

            await Operator.CheckAsync();
        }

        foreach (Recorder client in _clients)
        {
            await client.DisposeAsync();
        }

        Array.ForEach(World.Silos, silo => silo.Retire());
        await World.UntilAsync(() => !World.Silos.Any(silo => silo.HasThreads), "a silo's threads have not ended");
    }
}
