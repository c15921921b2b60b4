using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Serving;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// Recovers a second copy of a serving shard from the store, keeps it in step with every further change, and compares the
/// two key by key.
/// </summary>
internal static class ShardVerifier
{
    /// <summary>Returns the number of keys. Hold the shard's stored-data gate.</summary>
    /// <exception cref="DamageException">The stored data is damaged.</exception>
    /// <exception cref="InvalidDataException">The stored data is sound, and memory differs from it.</exception>
    public static long Verify(Store store, Shard shard, Pacer pacer, CancellationToken stopping)
    {
        using var stored = new Replica(store, shard.Home, shard.Id, shard.Id, stopping);
        Scrubber.CheckRow(store, shard);
        stored.CatchUp();
        try
        {
            long mirroredAfter = shard.Slice(_ =>
            {
                shard.Log.StartMirror();
                return shard.Log.SealedLsn;
            });
            if (shard.Log.WaitUntilDurable(new CommitTicket(mirroredAfter)) is { } problem)
            {
                throw new StoreException(problem);
            }

            stored.CatchUp(mirroredAfter);
            if (stored.Lsn != mirroredAfter)
            {
                throw new DamageException(shard.Id, $"its log ends at record {stored.Lsn}, but had reached {mirroredAfter}");
            }

            // What piled up meanwhile is applied outside the lock, which leaves little for each slice.
            stored.Data.Replay(shard.Slice(_ => shard.Log.Mirror!.Take()));
            shard.Walk(
                Shard.SliceKeys,
                (live, entry) => Compare(live, entry, stored.Data),
                between: pacer.Rest,
                beforeSlice: KeepInStep);
            return shard.Slice(live =>
            {
                KeepInStep();
                return live.Table.Count == stored.Data.Table.Count
                    ? live.Table.Count
                    : throw Mismatch(
                        shard.Id, $"it has {live.Table.Count} keys in memory and {stored.Data.Table.Count} in the store");
            });
        }
        finally
        {
            shard.Log.StopMirror();
        }

        void KeepInStep()
        {
            stored.Data.Replay(shard.Log.Mirror!.Span);
            shard.Log.Mirror.Clear();
        }
    }

    private static void Compare(ShardData live, Entry entry, ShardData stored)
    {
        ulong hash = live.Hash(entry.Key);
        string? damage = !live.Id.Holds(hash) ? "belongs to another shard"
            : !Holds(live, hash, entry) ? "cannot be found through the slots of its table"
            : !Holds(stored, hash, entry) ? "is not the same in memory and in the store"
            : null;
        if (damage is not null)
        {
            // The hash names the key without showing it.
            throw Mismatch(live.Id, $"the key with hash {hash:x16} {damage}");
        }
    }

    private static InvalidDataException Mismatch(ShardId shard, string damage) => new($"Shard {shard} is damaged: {damage}.");

    private static bool Holds(ShardData data, ulong hash, Entry entry) =>
        data.Table.TryGet(RoutingHash.Tag(hash), entry.Key, out Entry found) && found.Stamp == entry.Stamp
            && found.Value.SequenceEqual(entry.Value);
}
