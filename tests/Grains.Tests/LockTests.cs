using System.Globalization;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Tests;

public sealed class LockTests
{
    private const string Key = "lock";
    private const long Lease = 1000;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task Locks_go_in_turn_and_tokens_rise_through_expiry_deletion_recovery_and_splits(int seed)
    {
        using var rig = new Rig();
        var random = new Random(seed);
        (long Claimant, long Until)? holder = null;
        List<(long Claimant, long Until)> queue = [];
        (long token, int grants) = (0, 0);
        for (int step = 0; step < 600; step++)
        {
            long now = rig.Clock.Now += random.Next(20) == 0 ? random.Next(6000) : random.Next(100);
            holder = holder?.Until > now ? holder : null;
            queue.RemoveAll(place => place.Until <= now);
            long claimant = random.Next(5);
            int place = queue.FindIndex(other => other.Claimant == claimant);
            OperationCode code = random.Next(30) == 0 ? OperationCode.Delete : OperationCode.Lock + (byte)random.Next(4);

            string result = await RunOnHolder(rig, new Op(code, Key, Number: Lease, Operand: claimant));

            if (code == OperationCode.Delete)
            {
                Assert.Equal(holder is not null || queue.Count > 0, result == "Yes");
                (holder, queue) = (null, []);
            }
            else if (code != OperationCode.Unlock && holder?.Claimant == claimant)
            {
                Assert.Equal(token, Token(result));
                holder = (claimant, now + Lease);
            }
            else if (code is OperationCode.Lock or OperationCode.TryLock && holder is null && (place == 0 || queue.Count == 0))
            {
                Assert.True(Token(result) > token);
                (token, holder, queue) = (Token(result), (claimant, now + Lease), [.. queue.Skip(1)]);
                grants++;
            }
            else
            {
                Assert.Equal("No", result);
                if (code == OperationCode.Unlock)
                {
                    holder = holder?.Claimant == claimant ? null : holder;
                    queue.RemoveAll(other => other.Claimant == claimant);
                }
                else if (code == OperationCode.Lock)
                {
                    queue.RemoveAll(other => other.Claimant == claimant);
                    queue.Insert(place < 0 ? queue.Count : place, (claimant, now + LockState.PlaceMilliseconds));
                }
            }

            if (step % 150 == 75)
            {
                new ShardSplit(rig.Store, rig.Host, HolderOf(rig), default).Run();
            }
            else if (random.Next(25) == 0)
            {
                rig.Recover();
            }
        }

        Assert.InRange(grants, 30, 300);
    }

    [Fact]
    public async Task Tokens_rise_within_one_log_record()
    {
        using var rig = new Rig();
        string[] results = await rig.Run(Lock(1), new Op(OperationCode.Delete, Key), Lock(2), Unlock(2), Lock(3), Unlock(3));
        long[] tokens = [Token(results[0]), Token(results[2]), Token(results[4]), Token((await rig.Run(Lock(4)))[0])];
        Assert.Equal(tokens.Distinct().Order(), tokens);
    }

    [Fact]
    public async Task The_queue_is_bounded_and_a_lock_leaves_nothing_behind()
    {
        using var rig = new Rig();
        int[] claimants = [.. Enumerable.Range(1, LockState.MostWaiters + 10)];
        await rig.Run([.. claimants.Select(Lock)]);
        await rig.Run([.. claimants.Take(1 + LockState.MostWaiters).Select(Unlock)]);
        Assert.Empty(await rig.Scan());
    }

    [Fact]
    public async Task A_value_is_never_taken_for_a_lock()
    {
        using var rig = new Rig();
        Assert.Equal(["No", "NotALock", "No"], await rig.Run(Op.Set(Key, "data"), Lock(1), Unlock(1)));
        Assert.Equal("=data", await rig.Get(Key));
    }

    [Fact]
    public void A_stored_claim_cannot_outlast_what_the_log_can_hold()
    {
        var forged = new LockState();
        forged.Grant(claimant: 1, until: long.MaxValue, token: 1);
        Assert.Equal(Limits.LatestExpiry, LockState.Read(forged.ToArray(), now: 1).ExpiresAt);
    }

    [Fact]
    public async Task A_release_wakes_the_next_waiter_alone()
    {
        using var rig = new Rig();
        await rig.Run(Lock(1), Lock(2), Lock(3));
        Task[] bells = rig.Shard.Slice(data => new[] { data.Bells.Listen(2), data.Bells.Listen(3) });

        await rig.Run(Unlock(1));

        Assert.Equal([true, false], bells.Select(bell => bell.IsCompleted));
        Assert.True(rig.Shard.WaitForTurn("lock"u8.ToArray(), 2).AsTask().IsCompleted);
    }

    private static Op Lock(int claimant) => new(OperationCode.Lock, Key, Number: Lease, Operand: claimant);

    private static Op Unlock(int claimant) => new(OperationCode.Unlock, Key, Operand: claimant);

    private static long Token(string result) => long.Parse(result, CultureInfo.InvariantCulture);

    private static Shard HolderOf(Rig rig) =>
        rig.Host.Shards.Single(shard => shard.Id.Holds(RoutingHash.Of("lock"u8, shard.HashSeed)));

    private static async Task<string> RunOnHolder(Rig rig, Op op) =>
        Op.Results(await HolderOf(rig).Serve(Op.Frame(op), rig.NextId()))[0];
}
