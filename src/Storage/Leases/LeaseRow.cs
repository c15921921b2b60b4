namespace DistCuckoo.Storage;

/// <summary>A silo's lease on all its shards. It holds no time of day: others judge it by whether its beat moves.</summary>
/// <param name="Id">Random, positive and never used again, so a lease that has ended stays ended.</param>
/// <param name="Beat">Rises with each renewal, from <see cref="FirstBeat"/>.</param>
/// <param name="Duration">How long it keeps its shards while it is silent.</param>
/// <param name="State">Whether it takes shards.</param>
/// <param name="Address">Its Orleans address.</param>
/// <param name="Host">The name of its machine.</param>
/// <param name="Gateways">Where clients reach it; the advertised address comes first.</param>
/// <param name="MaxBytes">Its memory limit.</param>
internal sealed record LeaseRow(
    long Id, long Beat, TimeSpan Duration, SiloState State, string Address, string Host, string[] Gateways, long MaxBytes)
{
    /// <summary>
    /// Release 1 inserts leases by position, so the row can gain no column. It starts its beat at 0 and only asks whether a
    /// beat has changed, which leaves the top byte free to say what the silo understands, and the next for its read lease.
    /// </summary>
    public const long FirstBeat = (long)ProtocolLevel.Release2 << LevelShift;

    private const int LevelShift = 56;
    private const int ReadLeaseShift = 48;
    private const int ReadLeaseUnitMilliseconds = 100;

    public string Name => Gateways[0];

    public ProtocolLevel Level => (ProtocolLevel)(Beat >> LevelShift);

    /// <summary>How long the silo trusts a renewal for reads. Release 1 publishes none, and trusts it for the duration.</summary>
    public TimeSpan? ReadLease => (byte)(Beat >> ReadLeaseShift) is > 0 and var units
        ? TimeSpan.FromMilliseconds(units * ReadLeaseUnitMilliseconds)
        : null;

    public LeaseRow Publishing(TimeSpan readLease)
    {
        long units = checked((byte)Math.Ceiling(readLease.TotalMilliseconds / ReadLeaseUnitMilliseconds));
        return this with { Beat = Beat | (units << ReadLeaseShift) };
    }

    /// <summary>Whether this is a later run of a silo on the same address and port.</summary>
    public bool Succeeds(LeaseRow other) =>
        (Address.Split('@'), other.Address.Split('@')) is ([var port, var run], [var otherPort, var otherRun])
        && port == otherPort && long.TryParse(run, out long later) && long.TryParse(otherRun, out long earlier)
        && later > earlier;
}
