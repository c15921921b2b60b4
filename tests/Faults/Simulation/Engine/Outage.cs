namespace DistCuckoo.Faults.Simulation.Engine;

/// <summary>Something that is so for a while. Spells that overlap end with the last.</summary>
internal sealed class Outage(Scheduler scheduler)
{
    private TimeSpan _until;

    public bool IsOn => scheduler.Now < _until;

    public void Begin(TimeSpan length) => _until = scheduler.Now + length > _until ? scheduler.Now + length : _until;

    public void End() => _until = TimeSpan.Zero;
}
