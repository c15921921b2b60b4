using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

/// <summary>
/// Answers a frame of reads for any of a silo's shards. It deals them by shard, and serves about a hundred at a time under
/// the locks of all their shards, so that their waits on memory overlap however few each shard has. What cannot be answered
/// at once gets a <see cref="Deferral"/>, and holds up nothing else. Each thread reuses one of these.
/// </summary>
internal sealed class FlatRead
{
    private const int Group = Prefetcher.BatchSize;

    /// <summary>Up to about this many, the shards' own objects stay in the processor's cache.</summary>
    private const int ManyShards = 64;

    [ThreadStatic]
    private static FlatRead? _idle;

    private readonly Read[] _reads = new Read[Limits.FrameOperations];
    private readonly int[] _byShard = new int[Limits.FrameOperations];
    private readonly HashedTable[] _tables = new HashedTable[Group];
    private readonly uint[] _tags = new uint[Group];
    private readonly uint[] _hints = new uint[Group];
    private readonly List<Shard> _locked = [];
    private readonly ByteWriter _results = new();

    /// <summary>By position in the directory, the shard's latest read plus one. It is all zeros between frames.</summary>
    private int[] _latest = [];
    private HashSet<Task<string?>>? _awaited;
    private int _served;

#pragma warning disable IDE0052 // It is written only to keep the compiler from dropping the loads.
    private long _touched;
#pragma warning restore IDE0052

    /// <summary>Returns the results in the frame's order, or null if no read could be served.</summary>
    /// <param name="directory">The silo's shards.</param>
    /// <param name="silo">What they share.</param>
    /// <param name="hashSeed">The seed by which the client routed.</param>
    /// <param name="frame">The reads.</param>
    /// <param name="patient">Whether to wait for the writes that answers depend on, instead of deferring those.</param>
    /// <param name="only">If given, all the reads must be for this shard.</param>
    public static ValueTask<byte[]?> ServeAsync(
        ShardDirectory directory, ShardSurroundings silo, long hashSeed, ReadOnlySpan<byte> frame, bool patient, ShardId? only)
    {
        // Taken out for the duration, so that one that an exception leaves half-filled is not used again.
        FlatRead flat = _idle ?? new FlatRead();
        _idle = null;
        silo.Pacer.NoteRequest();
        byte[]? results = flat.Serve(directory, silo.Machine, hashSeed, frame, patient, only);
        silo.Metrics.Executed(isWrite: false, flat._served);
        HashSet<Task<string?>>? awaited = flat._awaited;
        (flat._awaited, flat._served, _idle) = (null, 0, flat);
        return awaited is null ? new(results) : OnceDurableAsync(results, awaited);
    }

    private static async ValueTask<byte[]?> OnceDurableAsync(byte[]? results, HashSet<Task<string?>> commits) =>
        Array.TrueForAll(await Task.WhenAll(commits).ConfigureAwait(false), problem => problem is null) ? results : null;

    private byte[]? Serve(
        ShardDirectory directory, Machine machine, long hashSeed, ReadOnlySpan<byte> frame, bool patient, ShardId? only)
    {
        int count = Parse(directory, hashSeed, frame, only);
        int dealt = Deal(directory.Count, count);
        if (dealt == 0 || (only is not null && dealt < count))
        {
            return null;
        }

        // A silo has one lease at a time, so one look at the clock before and one after do for all its shards.
        Shard first = directory[_reads[_byShard[0]].Shard];
        if (first.HashSeed != hashSeed || !first.Lease.CoversReads)
        {
            return null;
        }

        long now = machine.HostClock.GetUtcNow().ToUnixTimeMilliseconds();
        for (int start = 0; start < dealt && _results.Length < Limits.FrameBytes;)
        {
            try
            {
                int taken = Lock(directory, first.Lease, _byShard.AsSpan(start, Math.Min(Group, dealt - start)), out bool serves);
                if (serves)
                {
                    Answer(directory, _byShard.AsSpan(start, taken), frame, now, patient);
                }

                start += taken;
            }
            finally
            {
                _locked.ForEach(static shard => shard.EndReads());
                _locked.Clear();
            }
        }

        Array.Clear(_tables, 0, Math.Min(Group, dealt));
        bool isTelling = only is null || _served > 0 || _reads[0].Deferral == Deferral.Waits;
        byte[]? results = first.Lease.CoversReads && isTelling ? InOrder(count) : null;
        _results.Clear();
        return results;
    }

    /// <summary>Returns how many reads there are, or 0 if the frame does not parse: a shard's grain will then say so.</summary>
    private int Parse(ShardDirectory directory, long hashSeed, ReadOnlySpan<byte> frame, ShardId? only)
    {
        int count = 0;
        try
        {
            for (var reader = new ByteReader(frame); !reader.AtEnd; count++)
            {
                Operation operation = Operation.Read(ref reader);
                if (count == _reads.Length || Operation.IsWrite(operation.Code))
                {
                    return 0;
                }

                ulong hash = RoutingHash.Of(operation.Key, hashSeed);
                int shard = only?.Holds(hash) == false ? -1 : directory.PositionOf(hash);
                frame.Overlaps(operation.Key, out int keyAt);
                _reads[count] = new Read
                {
                    Code = operation.Code,
                    KeyAt = keyAt,
                    KeyLength = operation.Key.Length,
                    Tag = RoutingHash.Tag(hash),
                    Shard = shard,
                    Deferral = shard < 0 ? Deferral.Away : Deferral.NoRoom,
                };
            }
        }
        catch (InvalidDataException)
        {
            return 0;
        }

        return count;
    }

    /// <summary>Lists the reads shard by shard, the first read's shard first, and returns how many have a shard here.</summary>
    private int Deal(int shards, int count)
    {
        if (_latest.Length < shards)
        {
            _latest = new int[shards];
        }

        Span<Read> reads = _reads.AsSpan(0, count);
        for (int i = count - 1; i >= 0; i--)
        {
            if (reads[i].Shard >= 0)
            {
                ref int latest = ref _latest[reads[i].Shard];
                (reads[i].Next, latest) = (latest - 1, i + 1);
            }
        }

        int dealt = 0;
        foreach (ref Read read in reads)
        {
            if (read.Shard >= 0)
            {
                ref int latest = ref _latest[read.Shard];
                for (int i = latest - 1; i >= 0; i = reads[i].Next)
                {
                    _byShard[dealt++] = i;
                }

                latest = 0;
            }
        }

        return dealt;
    }

    /// <summary>
    /// Locks the shards of as many of the reads as it can without waiting for a second lock, and returns how many reads that
    /// is. If the first shard does not serve, those are its reads alone, deferred.
    /// </summary>
    private int Lock(ShardDirectory directory, Lease lease, ReadOnlySpan<int> group, out bool serves)
    {
        if (directory.Count > ManyShards)
        {
            foreach (int read in group)
            {
                _touched += directory[_reads[read].Shard].Touch();
            }
        }

        serves = true;
        HashedTable table = null!;
        for (int i = 0, position = -1; i < group.Length; i++)
        {
            ref Read read = ref _reads[group[i]];
            if (read.Shard != position)
            {
                Shard shard = directory[position = read.Shard];
                if (!serves || !shard.BeginReads(wait: i == 0))
                {
                    return i;
                }

                _locked.Add(shard);
                bool isOpen = !shard.HasEnded && shard.Lease == lease;
                if (!isOpen && i > 0)
                {
                    return i;
                }

                (serves, table) = (isOpen, shard.Table);
            }

            (_tables[i], _tags[i]) = (table, read.Tag);
            read.Deferral = serves ? read.Deferral : Deferral.Away;
        }

        return group.Length;
    }

    private void Answer(ShardDirectory directory, ReadOnlySpan<int> group, ReadOnlySpan<byte> frame, long now, bool patient)
    {
        HashedTable.Prefetch(_tables, _tags.AsSpan(0, group.Length), _hints);
        Shard shard = null!;
        try
        {
            for (int i = 0; i < group.Length && _results.Length < Limits.FrameBytes; i++)
            {
                ref Read read = ref _reads[group[i]];
                shard = directory[read.Shard];
                var operation = new Operation(read.Code, frame.Slice(read.KeyAt, read.KeyLength));
                OperationResult result = shard.Read(read.Tag, _hints[i], operation, now, out Task<string?> durable);
                if (durable is not { IsCompletedSuccessfully: true, Result: null })
                {
                    if (!patient || durable.IsCompleted)
                    {
                        read.Deferral = durable.IsCompleted ? Deferral.Away : Deferral.Waits;
                        continue;
                    }

                    (_awaited ??= []).Add(durable);
                }

                read.ResultAt = _results.Length;
                if (result.Value.Length > LargeValue.Threshold)
                {
                    LargeValue.Of(result, shard.HashSeed).WriteTo(_results);
                }
                else
                {
                    result.WriteTo(_results);
                }

                read.ResultLength = _results.Length - read.ResultAt;
                _served++;
            }
        }
        catch
        {
            // A read deletes a key that has expired, so the open record may hold half a change.
            shard.Log.Abandon();
            throw;
        }
    }

    private byte[] InOrder(int count)
    {
        byte[] ordered = GC.AllocateUninitializedArray<byte>(_results.Length + count - _served);
        ReadOnlySpan<byte> results = _results.Span;
        int length = 0;
        foreach (ref Read read in _reads.AsSpan(0, count))
        {
            if (read.ResultLength == 0)
            {
                ordered[length++] = (byte)read.Deferral;
            }
            else
            {
                results.Slice(read.ResultAt, read.ResultLength).CopyTo(ordered.AsSpan(length));
                length += read.ResultLength;
            }
        }

        return ordered;
    }

    private struct Read
    {
        public OperationCode Code;

        /// <summary>Why it has no result, if it has none.</summary>
        public Deferral Deferral;
        public int KeyAt, KeyLength;
        public uint Tag;

        /// <summary>Its shard's position in the directory, and that shard's next read. Either may be -1.</summary>
        public int Shard, Next;
        public int ResultAt, ResultLength;
    }
}
