using DistCuckoo.Table;

namespace DistCuckoo.Grains.Data;

/// <summary>
/// All that a shard holds in memory, for one thread at a time. Serving and recovery change it through the same
/// <see cref="Apply"/>, and it knows no clock: an expired key is there until a change deletes it.
/// </summary>
internal sealed class ShardData(ShardId id, long hashSeed, long expectedCount) : IDisposable
{
    /// <summary>Enough lookups to keep memory busy even in the last rounds of a prefetch, when most have dropped out.</summary>
    public const int PrefetchGroup = 128;

    /// <summary>A slot and a record's header, with some room.</summary>
    public const int BytesPerKey = 12;

    /// <summary>The count comes from the store, where it could be damaged. A larger table just grows while it loads.</summary>
    private const int MostExpected = 1 << 25;

    public ShardId Id { get; } = id;

    public long HashSeed { get; } = hashSeed;

    /// <summary>An entry's stamp is its expiry. Multiples of the golden ratio spread the shards' growth steps evenly.</summary>
    public HashedTable Table { get; } =
        HashedTable.ForShard((int)Math.Clamp(expectedCount, 0, MostExpected), stagger: id.Number * 0.6180339887498949 % 1);

    public ExpiryIndex Expiries { get; } = new();

    public SessionTable Sessions { get; } = new();

    public LockBells Bells { get; } = new();

    public long AllocatedBytes => Table.AllocatedBytes + Expiries.Bytes;

    /// <summary>About what it would take if it were loaded afresh.</summary>
    public long CompactBytes => Table.PayloadBytes + ((long)Table.Count * BytesPerKey) + Expiries.Bytes;

    public ulong Hash(ReadOnlySpan<byte> key) => RoutingHash.Of(key, HashSeed);

    /// <summary>Returns whether the key was there before.</summary>
    /// <exception cref="TableFullException">Nothing was changed.</exception>
    public bool Apply(uint tag, in Change change)
    {
        bool found = change.Kind switch
        {
            ChangeKind.Delete => Table.Remove(tag, change.Key),
            ChangeKind.Expire => Table.SetStamp(tag, change.Key, change.Number),
            _ => !Table.Set(tag, change.Key, change.Value, change.Number),
        };
        if (change.Number != 0)
        {
            Expiries.Add(tag, change.Number);
        }

        return found;
    }

    /// <summary>Applies a log record or snapshot chunk, leaving out keys of other shards, as the half of a split must.</summary>
    /// <exception cref="InvalidDataException">The record does not parse.</exception>
    public void Replay(ReadOnlySpan<byte> record)
    {
        Span<uint> tags = stackalloc uint[PrefetchGroup];
        Span<int> starts = stackalloc int[PrefetchGroup];
        for (var reader = new ByteReader(record); !reader.AtEnd;)
        {
            int count = 0;
            while (count < PrefetchGroup && !reader.AtEnd)
            {
                int start = reader.Position;
                Change change = Change.Read(ref reader);
                if (!change.ConcernsAKey)
                {
                    ReplaySession(change);
                }
                else if (Hash(change.Key) is var hash && Id.Holds(hash))
                {
                    (tags[count], starts[count]) = (RoutingHash.Tag(hash), start);
                    count++;
                }
            }

            Table.Prefetch(tags[..count]);
            for (int i = 0; i < count; i++)
            {
                var again = new ByteReader(record[starts[i]..]);
                Apply(tags[i], Change.Read(ref again));
            }
        }
    }

    public void Dispose() => Table.Dispose();

    private void ReplaySession(in Change change)
    {
        if (change.Kind == ChangeKind.Results)
        {
            Sessions.Remember(FrameResults.From(change));
        }
        else
        {
            Sessions.ForgetUpTo(change.Number);
        }
    }
}
