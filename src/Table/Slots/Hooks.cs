namespace DistCuckoo.Table.Slots;

/// <summary>Sees every probe that an insertion makes. The experiments count with it.</summary>
internal interface IProbeObserver
{
    void OnProbe(uint hash, int choice);
}

/// <summary>
/// Sees every evicted key, and may give it a new address. A sweep over the slots would otherwise miss keys that move.
/// </summary>
internal interface IEvictionVisitor
{
    Slot Visit(Slot slot);
}
