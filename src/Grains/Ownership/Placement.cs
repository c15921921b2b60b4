namespace DistCuckoo.Grains.Ownership;

/// <summary>
/// Decides which silo should own each shard. Every silo works out the same plan from the same view, and fetches the shards
/// that are its own, so there is no coordinator to lose. Carrying out part of a plan leaves the rest of it the same, so
/// shards do not hop.
/// </summary>
internal static class Placement
{
    /// <summary>
    /// A shard that would otherwise not be served at all may take a silo this far past its limit, but no further.
    /// </summary>
    public const double FailoverHeadroom = 1.25;

    public static Dictionary<ShardId, long> Plan(ClusterView view)
    {
        Seat[] seats = Seats(view);
        Dictionary<long, Seat> seatOf = seats.ToDictionary(seat => seat.Silo.Id);
        Dictionary<ShardId, long> plan = [];
        List<ShardRow> loose = [];
        foreach (ShardRow shard in view.Shards)
        {
            if (seatOf.TryGetValue(shard.Owner, out Seat? seat) && seat.Wanted > 0)
            {
                seat.Wanted--;
                plan[shard.Id] = shard.Owner;
            }
            else
            {
                loose.Add(shard);
            }
        }

        foreach (ShardRow shard in loose)
        {
            bool mustMove = !seatOf.ContainsKey(shard.Owner);
            Seat? taker = Array.Find(seats, seat => seat.Wanted > 0 && seat.Fits(shard, 1))
                ?? (mustMove ? seats.Where(seat => seat.Fits(shard, FailoverHeadroom)).MaxBy(seat => seat.Wanted) : null);
            if (taker is not null)
            {
                taker.Wanted--;
                taker.Bytes += shard.Bytes;
                plan[shard.Id] = taker.Silo.Id;
            }
            else if (view.Silo(shard.Owner) is not null)
            {
                plan[shard.Id] = shard.Owner;
            }
        }

        return plan;
    }

    private static Seat[] Seats(ClusterView view)
    {
        ILookup<long, ShardRow> owned = view.Shards.ToLookup(shard => shard.Owner);
        Seat[] seats = [.. view.Silos.Where(silo => silo.State == SiloState.Serving).OrderBy(silo => silo.Id)
            .Select(silo => new Seat(silo) { Bytes = owned[silo.Id].Sum(shard => shard.Bytes) })];
        (int each, int extra) = Math.DivRem(view.Shards.Count, Math.Max(1, seats.Length));

        // The odd shards go to silos that have one too many already, which saves moves.
        foreach (Seat seat in seats.OrderByDescending(seat => owned[seat.Silo.Id].Count() > each))
        {
            seat.Wanted = each + (extra-- > 0 ? 1 : 0);
        }

        return seats;
    }

    private sealed class Seat(LeaseRow silo)
    {
        public LeaseRow Silo => silo;

        public int Wanted { get; set; }

        public long Bytes { get; set; }

        public bool Fits(ShardRow shard, double share) => Bytes + shard.Bytes <= silo.MaxBytes * share;
    }
}
