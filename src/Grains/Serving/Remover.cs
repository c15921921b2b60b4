using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

/// <summary>What one slice of sweeping for expired keys came to.</summary>
/// <param name="Removed">The keys that it deleted.</param>
/// <param name="Work">About the number of small records that it could have read in the time.</param>
internal readonly record struct Sweep(int Removed, int Work);

/// <summary>
/// Deletes, through the log, keys that no caller named: those that have expired, and those that are evicted. They are chosen
/// first and deleted after, since a delete may move or free the records that are being read. Use it under the shard's lock.
/// </summary>
internal sealed class Remover(ShardData data, ShardLog log)
{
    /// <summary>Either takes about a tenth of a millisecond.</summary>
    private const int KeysPerSweep = 256, WorkPerSweep = 24 * 1024;

    private readonly ByteWriter _keys = new();

    /// <summary>The keys that have been chosen and not yet deleted.</summary>
    public int Chosen { get; private set; }

    public int Bytes => _keys.Length;

    /// <summary>Call only within <see cref="RemoveAfter"/>.</summary>
    public void Choose(scoped in Entry entry)
    {
        _keys.WriteBlob(entry.Key);
        Chosen++;
    }

    /// <summary>Runs a function that may choose entries, and then deletes them.</summary>
    public T RemoveAfter<T>(Func<T> choosing)
    {
        try
        {
            T result = choosing();
            RemoveChosen();
            return result;
        }
        catch
        {
            // As for a frame: the open record may hold half a change, and must never be committed.
            log.Abandon();
            throw;
        }
    }

    public Sweep RemoveExpired(long now) => RemoveAfter(() =>
    {
        int budget = WorkPerSweep;
        while (Chosen < KeysPerSweep && Bytes < Limits.FrameBytes && data.Table.Due.TryNext(now, ref budget, out Entry due))
        {
            Choose(due);
        }

        return new Sweep(Chosen, WorkPerSweep - budget);
    });

    private void RemoveChosen()
    {
        Span<uint> tags = stackalloc uint[ShardData.PrefetchGroup];
        for (var reader = new ByteReader(_keys.Span); Chosen > 0;)
        {
            Span<uint> group = tags[..Math.Min(Chosen, tags.Length)];
            ByteReader ahead = reader;
            foreach (ref uint tag in group)
            {
                tag = RoutingHash.Tag(data.Hash(ahead.ReadBlob(Limits.KeyBytes)));
            }

            data.Table.Prefetch(group);
            foreach (uint tag in group)
            {
                var delete = new Change(ChangeKind.Delete, reader.ReadBlob(Limits.KeyBytes));
                data.Apply(tag, delete);
                log.Add(tag, delete);
            }

            Chosen -= group.Length;
        }

        _keys.Clear();
    }
}
