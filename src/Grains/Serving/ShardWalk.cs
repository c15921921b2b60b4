using DistCuckoo.Grains.Data;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

internal static class ShardWalk
{
    /// <summary>
    /// Visits, at least once, each key that exists throughout, while the shard serves. A slice ends after
    /// <paramref name="keysPerSlice"/> keys or a frame's worth of bytes, and <paramref name="between"/> runs after each,
    /// outside the lock. <paramref name="beforeSlice"/> runs inside it.
    /// </summary>
    /// <exception cref="FencedException">The shard ended meanwhile.</exception>
    public static void Walk(
        this Shard shard, int keysPerSlice, Action<ShardData, Entry> visit, Action between, Action? beforeSlice = null)
    {
        TableCursor cursor = shard.Slice(data => data.Table.OpenCursor());
        try
        {
            for (bool more = true; more; between())
            {
                more = shard.Slice(data =>
                {
                    beforeSlice?.Invoke();
                    for (int keys = 0, bytes = 0; keys < keysPerSlice && bytes < Limits.FrameBytes; keys++)
                    {
                        if (!cursor.TryNext(out Entry entry))
                        {
                            return false;
                        }

                        visit(data, entry);
                        bytes += entry.Key.Length + entry.Value.Length;
                    }

                    return true;
                });
            }
        }
        finally
        {
            shard.Release(cursor);
        }
    }
}
