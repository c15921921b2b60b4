using DistCuckoo.Faults.Simulation.Networking;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>A silo's machine, with a supervisor that starts the process again whenever it has ended.</summary>
internal sealed class SiloHost(World world, string name)
{
    private static readonly TimeSpan ShortestDowntime = TimeSpan.FromMilliseconds(100);

    private readonly List<SiloRun> _runs = [];
    private TimeSpan _downtime = ShortestDowntime;
    private bool _isRetired;

    public Port Port { get; } = world.Network.AddPort(name);

    /// <summary>Null while it is down.</summary>
    public SiloRun? Run { get; private set; }

    public bool HasThreads => _runs.Exists(run => run.Machine.Threads > 0);

    public void Start()
    {
        if (Run is null && !_isRetired)
        {
            SiloRun run = Run = new SiloRun(world, Port, _runs.Count + 1);
            _runs.Add(run);
            _downtime = ShortestDowntime;
            world.Journal.Note(run.Machine, "starts.");
            run.Ended.GetAwaiter().UnsafeOnCompleted(() => StartLater(run));
        }
    }

    public void Stop(TimeSpan downtime)
    {
        _downtime = downtime;
        Run?.Stop();
    }

    public void Kill(TimeSpan downtime)
    {
        _downtime = downtime;
        Run?.Kill();
        StartLater(Run);
    }

    /// <summary>Kills it for good.</summary>
    public void Retire()
    {
        _isRetired = true;
        Kill(TimeSpan.Zero);
    }

    public void Heal()
    {
        _downtime = ShortestDowntime;
        Start();
        Run.Machine.IsPaused = false;
        Run.Link.Stall.End();
        Run.Link.Refusal.End();
    }

    public override string ToString() => name;

    private void StartLater(SiloRun? ended)
    {
        if (ended is not null && Run == ended)
        {
            Run = null;
            world.Journal.Note(ended.Machine, "has ended.");
            world.Scheduler.After(_downtime, Start);
        }
    }
}
