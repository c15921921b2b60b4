using DistCuckoo.Grains.Data;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

/// <summary>Holds a waiter's call until its turn has come, so that it neither polls nor leaves the lock idle.</summary>
internal static class LockWait
{
    /// <summary>Returns when the claimant should ask for the lock again. It promises nothing, so it needs no lease.</summary>
    public static async ValueTask<ShardReply> WaitForTurn(this Shard shard, byte[] key, long claimant)
    {
        Machine machine = shard.Machine;
        long end = machine.Milliseconds + LockState.AskMilliseconds;
        LockBells? bells = null;
        try
        {
            while (true)
            {
                (Task bell, long turnAt) =
                    shard.Slice(data => ((bells = data.Bells).Listen(claimant), TurnAt(data, key, claimant, Now())));
                long wait = Math.Min(turnAt - Now(), end - machine.Milliseconds);
                if (wait <= 0)
                {
                    return ShardReply.Served(null);
                }

                await bell.WaitAsync(TimeSpan.FromMilliseconds(wait), machine)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
        catch (FencedException moved)
        {
            return ShardReply.Refused(ReplyStatus.Moved, moved.Message);
        }
        finally
        {
            bells?.Ring(claimant);
        }

        long Now() => machine.HostClock.GetUtcNow().ToUnixTimeMilliseconds();
    }

    private static long TurnAt(ShardData data, byte[] key, long claimant, long now) =>
        data.Table.TryGet(RoutingHash.Tag(data.Hash(key)), key, out Entry entry) && LockState.IsLock(entry.Value)
            ? LockState.Read(entry.Value, now).TurnAt(claimant)
            : 0;
}
