using System.Runtime.InteropServices;
using DistCuckoo.Grains.Data;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

/// <summary>
/// Serves a shard's entries in tag order, from a sorted list of its tags: 4 bytes a key, shared by all scans. A list holds
/// every key that existed throughout its making, so any list begun after a scan's first page will do for that scan.
/// </summary>
internal sealed class Scanner(Shard shard, Machine machine)
{
    private const int IdleMilliseconds = 30_000;
    private const int TagsPerPage = 4096;
    private const int TagsPerSlice = 8192;

    private readonly Lock _lock = new();
    private Task<List<uint>>? _tags;
    private bool _nextHasBegun = true;
    private int _scans;
    private long _lastUsed;

    public async ValueTask<ShardReply> Page(long fromTag, byte[] prefix, bool withValues = true)
    {
        List<uint> tags;
        try
        {
            tags = await TagsFor(isFirstPage: fromTag <= 0).ConfigureAwait(false);
        }
        catch (FencedException moved)
        {
            return ShardReply.Refused(ReplyStatus.Moved, moved.Message);
        }

        ShardReply page = await shard.ReadWhole(data => Fill(data, tags, fromTag, prefix, withValues)).ConfigureAwait(false);
        lock (_lock)
        {
            if (page.Number == ScanEntry.End && --_scans <= 0)
            {
                Forget();
            }
        }

        return page;
    }

    /// <summary>Frees the list of scans that were abandoned. One that does come back just has it made again.</summary>
    public void ForgetIfIdle()
    {
        lock (_lock)
        {
            if (machine.Milliseconds - _lastUsed > IdleMilliseconds)
            {
                Forget();
            }
        }
    }

    private static ShardReply Fill(ShardData data, List<uint> sorted, long fromTag, byte[] prefix, bool withValues)
    {
        ReadOnlySpan<uint> tags = CollectionsMarshal.AsSpan(sorted);
        int found = fromTag >= ScanEntry.End ? tags.Length : tags.BinarySearch((uint)Math.Max(0, fromTag));
        tags = tags[(found < 0 ? ~found : found)..];
        var page = new ByteWriter();
        int done = 0;
        for (; done < Math.Min(tags.Length, TagsPerPage) && page.Length < Limits.FrameBytes; done++)
        {
            if (done % ShardData.PrefetchGroup == 0)
            {
                data.Table.Prefetch(tags.Slice(done, Math.Min(ShardData.PrefetchGroup, tags.Length - done)));
            }

            foreach (Entry entry in data.Table.WithHash(tags[done]))
            {
                if (entry.Key.StartsWith(prefix))
                {
                    new ScanEntry(entry.Key, withValues ? entry.Value : default, entry.Stamp).WriteTo(page);
                }
            }
        }

        // Never tag 0, which would start the scan over: at least one tag was served.
        return ShardReply.Served(page.Take(), done == tags.Length ? ScanEntry.End : tags[done - 1] + 1L);
    }

    private Task<List<uint>> TagsFor(bool isFirstPage)
    {
        lock (_lock)
        {
            _lastUsed = machine.Milliseconds;
            _scans += isFirstPage ? 1 : 0;
            if (_tags is null || _tags.IsFaulted || (isFirstPage && _nextHasBegun))
            {
                // One list is made at a time, and scans that start meanwhile share the next.
                _nextHasBegun = false;
                Task earlier = _tags ?? Task.CompletedTask;
                _tags = machine.Run(() => ListTags(earlier));
            }

            return _tags;
        }
    }

    private void Forget() => (_tags, _scans) = (null, 0);

    private List<uint> ListTags(Task earlier)
    {
        machine.Wait(earlier);
        lock (_lock)
        {
            _nextHasBegun = true;
        }

        var tags = new List<uint>(shard.Slice(data => data.Table.Count));
        shard.Walk(
            TagsPerSlice,
            (data, entry) => tags.Add(RoutingHash.Tag(data.Hash(entry.Key))),
            between: () => machine.Sleep(TimeSpan.Zero));
        tags.Sort();
        int distinct = 0;
        for (int i = 0; i < tags.Count; i++)
        {
            if (i == 0 || tags[i] != tags[distinct - 1])
            {
                tags[distinct++] = tags[i];
            }
        }

        tags.RemoveRange(distinct, tags.Count - distinct);
        return tags;
    }
}
