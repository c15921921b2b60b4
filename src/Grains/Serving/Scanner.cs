using System.Runtime.InteropServices;
using DistCuckoo.Grains.Data;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

/// <summary>Serves a shard's entries in tag order. A page deletes the expired keys that it meets, and no others.</summary>
internal sealed class Scanner(Shard shard, Machine machine)
{
    private const int TagsPerPage = 4096;

    public TagLists Tags { get; } = new(shard, machine);

    public async ValueTask<ShardReply> Page(long fromTag, byte[] prefix, bool withValues = true)
    {
        List<uint> tags;
        try
        {
            tags = await Tags.For(isFirstPage: fromTag <= 0).ConfigureAwait(false);
        }
        catch (FencedException moved)
        {
            return ShardReply.Refused(ReplyStatus.Moved, moved.Message);
        }

        ShardReply page = await shard
            .ReadWhole((data, now) => shard.Remover.RemoveAfter(() => Fill(data, now, tags, fromTag, prefix, withValues)))
            .ConfigureAwait(false);
        if (page.Number == ScanEntry.End)
        {
            Tags.EndScan();
        }

        return page;
    }

    private ShardReply Fill(ShardData data, long now, List<uint> sorted, long fromTag, byte[] prefix, bool withValues)
    {
        ReadOnlySpan<uint> tags = CollectionsMarshal.AsSpan(sorted);
        int found = fromTag >= ScanEntry.End ? tags.Length : tags.BinarySearch((uint)Math.Max(0, fromTag));
        tags = tags[(found < 0 ? ~found : found)..];
        var page = new ByteWriter();
        int done = 0;
        for (; done < Math.Min(tags.Length, TagsPerPage) && page.Length + shard.Remover.Bytes < Limits.FrameBytes; done++)
        {
            if (done % ShardData.PrefetchGroup == 0)
            {
                data.Table.Prefetch(tags.Slice(done, Math.Min(ShardData.PrefetchGroup, tags.Length - done)));
            }

            foreach (Entry entry in data.Table.WithHash(tags[done]))
            {
                if (!entry.Key.StartsWith(prefix))
                {
                    continue;
                }

                if (entry.Stamp != 0 && entry.Stamp <= now)
                {
                    shard.Remover.Choose(entry);
                }
                else
                {
                    new ScanEntry(entry.Key, withValues ? entry.Value : default, entry.Stamp).WriteTo(page);
                }
            }
        }

        // Never tag 0, which would start the scan over: at least one tag was served.
        return ShardReply.Served(page.Take(), done == tags.Length ? ScanEntry.End : tags[done - 1] + 1L);
    }
}
