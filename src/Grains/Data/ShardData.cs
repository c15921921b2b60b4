using DistCuckoo.Table;

namespace DistCuckoo.Grains.Data;

/// <summary>
/// All that a shard holds in memory, for one thread at a time. Serving and recovery change it through the same
/// <see cref="Apply"/>, and it knows no clock: an expired key is there until a change deletes it.
/// </summary>
internal sealed class ShardData : IDisposable
{
    /// <summary>Enough lookups to keep memory busy even in the last rounds of a prefetch, when most have dropped out.</summary>
    public const int PrefetchGroup = 128;

    /// <summary>A slot, a record's header and an expiry, with some room.</summary>
    public const int BytesPerKey = 20;

    /// <summary>The count comes from the store, where it could be damaged. A larger table just grows while it loads.</summary>
    private const int MostExpected = 1 << 25;

    /// <summary>
    /// Writes compact a table once its waste passes one part in so many. With memory to spare, a rebuild in the background
    /// comes first, and this only holds back a load or a burst.
    /// </summary>
    private const int WasteShare = 4, WasteShareWhenShort = 16;

    private readonly DataHome _home;
    private bool _missedLoad;

    public ShardData(ShardId id, long hashSeed, long expectedCount, DataHome home)
    {
        (Id, HashSeed, _home, Shape) = (id, hashSeed, home, home.Policy.ShapeOf(id));
        Account = new MemoryAccount(home.Memory);

        // Multiples of the golden ratio spread the shards' growth steps evenly.
        double stagger = id.Number * 0.6180339887498949 % 1;
        Table = HashedTable.ForShard((int)Math.Clamp(expectedCount, 0, MostExpected), stagger, Shape);
        Clock = new EvictionClock(Table);
    }

    public ShardId Id { get; }

    public long HashSeed { get; }

    /// <summary>An entry's stamp is its expiry.</summary>
    public HashedTable Table { get; }

    public TableShape Shape { get; private set; }

    public MemoryAccount Account { get; }

    public EvictionClock Clock { get; }

    /// <summary>The keys evicted since it was loaded.</summary>
    public long Evictions { get; set; }

    public SessionTable Sessions { get; } = new();

    public LockBells Bells { get; } = new();

    public long AllocatedBytes => Table.AllocatedBytes + Sessions.Bytes;

    /// <summary>About what its table would take if it were loaded afresh.</summary>
    public long CompactBytes => Table.CompactBytes;

    /// <summary>
    /// Whether the table is not built as the operator asked. Loading can miss the mark, as for the half of a split, whose keys
    /// are only estimated.
    /// </summary>
    public bool IsOutOfShape => Shape != _home.Policy.ShapeOf(Id) || _missedLoad;

    public ulong Hash(ReadOnlySpan<byte> key) => RoutingHash.Of(key, HashSeed);

    /// <summary>Returns whether the key was there before.</summary>
    /// <exception cref="TableFullException">Nothing was changed.</exception>
    public bool Apply(uint tag, in Change change) => change.Kind switch
    {
        ChangeKind.Delete => Table.Remove(tag, change.Key),
        ChangeKind.Expire => Table.SetStamp(tag, change.Key, change.Number),
        _ => Put(tag, change, out _),
    };

    /// <summary>The same for a put, which also gives the expiry of the entry that it replaced.</summary>
    public bool Put(uint tag, in Change put, out long oldExpiry)
    {
        Clock.NotePut(put.Key, put.Value);
        return !Table.Set(tag, put.Key, put.Value, put.Number, out oldExpiry);
    }

    /// <summary>Starts to rebuild the table as the operator wants it now.</summary>
    /// <exception cref="TableFullException">There is no memory for the new slots.</exception>
    public void StartRebuild()
    {
        TableShape shape = _home.Policy.ShapeOf(Id);
        Table.StartRebuild(shape);
        (Shape, _missedLoad) = (shape, false);
    }

    /// <summary>Call once the last stored record has been replayed.</summary>
    public void EndLoading() => _missedLoad = Shape.Load != TableShape.Default.Load && Table.Count > 0
        && Math.Abs(Table.GetStatistics().Load - Shape.Load) > (1 - Shape.Load) / 10;

    /// <summary>Brings the silo's count up to date, for a shard that serves.</summary>
    /// <param name="workBytes">What it holds beside its data.</param>
    public void Charge(long workBytes)
    {
        Account.Set(MemoryUse.Data, AllocatedBytes);
        Account.Set(MemoryUse.Live, CompactBytes + Sessions.Bytes);
        Account.Set(MemoryUse.Work, workBytes);
        LimitWaste();
    }

    /// <summary>Applies a log record or snapshot chunk, leaving out keys of other shards, as the half of a split must.</summary>
    /// <exception cref="InvalidDataException">The record does not parse.</exception>
    public void Replay(ReadOnlySpan<byte> record)
    {
        Span<uint> tags = stackalloc uint[PrefetchGroup];
        Span<int> starts = stackalloc int[PrefetchGroup];
        LimitWaste();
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

        Account.Set(MemoryUse.Work, AllocatedBytes);
    }

    public void Dispose()
    {
        Table.Dispose();
        Account.Close();
    }

    private void LimitWaste() => Table.WasteShare = _home.Memory.IsShort ? WasteShareWhenShort : WasteShare;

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
