namespace DistCuckoo.Grains.Maintenance;

/// <summary>Lets the database reuse, or give back, the space that snapshots have freed.</summary>
internal sealed class SpaceReclaimer(Store store, CancellationToken stopping) : IChore
{
    public string Name => "store space";

    public TimeSpan Period => TimeSpan.FromMilliseconds(250);

    public void Run() => store.Reclaim(stopping);
}
