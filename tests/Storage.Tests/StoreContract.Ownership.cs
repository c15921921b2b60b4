namespace DistCuckoo.Storage.Tests;

public abstract partial class StoreContract
{
    [Fact]
    public void A_lease_reads_back_and_its_state_only_moves_forward()
    {
        _store.Leases.Advance(Alice, SiloState.Draining);
        _store.Leases.Advance(Alice, SiloState.Serving);
        Assert.True(_store.Leases.Renew(Alice));

        Assert.Equivalent(Lease(Alice) with { Beat = 1, State = SiloState.Draining }, _store.Leases.ReadAll()[0], strict: true);
    }

    [Fact]
    public void A_lease_is_evicted_only_at_the_beat_that_was_seen_and_never_renews_again()
    {
        _store.Leases.Renew(Alice);

        Assert.False(_store.Leases.Evict(Alice, beat: 0));
        Assert.True(_store.Leases.Evict(Alice, beat: 1));
        Assert.False(_store.Leases.Renew(Alice));
        Assert.Null(_store.Shards.Acquire(First, 0, Alice));
    }

    [Fact]
    public void A_shard_cannot_be_taken_while_its_owner_has_a_lease()
    {
        ShardClaim alices = Take(First, Alice);

        Assert.Null(_store.Shards.Acquire(First, alices.Epoch, Bob));
        _store.Leases.Surrender(Alice);
        Assert.Null(_store.Shards.Acquire(First, alices.Epoch - 1, Bob));
        Assert.Equal(new ShardClaim(First, alices.Epoch + 1), _store.Shards.Acquire(First, alices.Epoch, Bob));
    }

    [Fact]
    public async Task Of_silos_that_race_for_a_shard_one_wins()
    {
        for (long epoch = 0; epoch < 20; epoch += 2)
        {
            ShardClaim?[] claims = await Task.WhenAll(
                Machine.Real.Run(() => _store.Shards.Acquire(First, epoch, Alice)), Machine.Real.Run(
                    () => _store.Shards.Acquire(First, epoch, Bob)));

            Assert.True(_store.Shards.HandOver(Assert.Single(claims, claim => claim is not null).Value, successor: 0));
        }
    }

    [Fact]
    public void A_shard_is_not_handed_over_without_the_end_of_its_log()
    {
        ShardClaim own = Take(First, Alice);
        Append(own, 1, 1);

        Assert.False(_store.Shards.HandOver(own, Bob, lastLsn: 2));
        Assert.True(_store.Shards.HandOver(own, Bob, lastLsn: 1));
    }

    [Fact]
    public void A_forgotten_epoch_is_reclaimed_but_never_from_a_later_one()
    {
        ShardClaim bobs = Take(First, Bob);
        ShardClaim forgotten = bobs with { Epoch = bobs.Epoch + 5 };
        Execute("DELETE FROM distcuckoo_shards WHERE id = $1", Second.Number);

        Assert.True(_store.Shards.Reclaim(forgotten, bobs.Epoch, Alice));
        Assert.False(_store.Shards.Reclaim(bobs, bobs.Epoch, Bob));
        Assert.False(_store.Shards.PutBack(new ShardClaim(ShardId.Root, 3), Alice, lsn: 9));
        Assert.True(_store.Shards.PutBack(new ShardClaim(Second, 3), Alice, lsn: 9));

        Assert.Equal(new ShardRow(First, Alice, forgotten.Epoch, 0, 0, 0, default), _store.Shards.Read(First));
        Assert.Contains("log record 1 is missing", Assert.Throws<DamageException>(() => ReadLog(Second)).Message);
    }

    [Fact]
    public void A_former_owner_can_change_nothing()
    {
        ShardClaim old = Take(First, Alice);
        ShardClaim other = Take(Second, Alice);
        Append(old, 1, 1);
        Assert.True(_store.Shards.HandOver(old, Bob));
        var snapshot = new SnapshotInfo(7, 1, 1);
        ShardRow before = _store.Shards.Read(First);

        Assert.Equal([false, true], _store.Records.Append([Record(old, 2, 2), Record(other, 1, 3)]));
        Assert.False(_store.Shards.HandOver(old, Alice));
        Assert.Throws<FencedException>(() => _store.Records.AddChunk(old, First, snapshot, 1, new byte[] { 9 }));
        Assert.Throws<FencedException>(() => _store.Records.CommitSnapshot(old, snapshot));
        Assert.Throws<FencedException>(() => _store.Records.StageLog(old, [(First.Lower, 2, [9])]));
        Assert.Throws<FencedException>(() => _store.Records.Sweep(old));
        Assert.Throws<FencedException>(
            () => _store.Shards.Split(old, before with { Id = First.Lower }, before with { Id = First.Upper }));

        Assert.Equal(before, _store.Shards.Read(First));
        Assert.Equal([[1]], ReadLog(First));
        Assert.Equal((2, 2, 0), (CountRows("distcuckoo_shards"), CountRows("distcuckoo_log"), CountRows("distcuckoo_snapshots")));
    }

    [Fact]
    public void A_split_swaps_the_rows_only_if_the_halves_have_the_whole_log()
    {
        ShardClaim parent = Take(First, Alice);
        Append(parent, 1, 1);
        ShardRow stale = _store.Shards.Read(First) with { Snapshot = new SnapshotInfo(7, 1, 0) };
        Append(parent, 2, 2);
        ShardRow row = _store.Shards.Read(First) with { Snapshot = new SnapshotInfo(7, 1, 0) };
        _store.Records.StageLog(parent, [(First.Lower, 2, [2])]);
        Assert.Throws<FencedException>(
            () => _store.Shards.Split(parent, row with { Id = First.Lower }, row with { Id = First.Upper }));
        _store.Records.StageLog(parent, [(First.Upper, 2, [2])]);

        Assert.Throws<FencedException>(
            () => _store.Shards.Split(parent, stale with { Id = First.Lower }, stale with { Id = First.Upper }));
        Assert.Null(_store.Shards.Read(First.Lower));
        _store.Shards.Split(parent, row with { Id = First.Lower }, row with { Id = First.Upper });

        Assert.Equal([3, 4, 5], _store.Shards.ReadAll().Select(shard => shard.Id.Number).Order());
        Assert.False(Append(parent, 3, 3));
        _store.Records.Sweep(parent with { Shard = First.Upper });
        Assert.Equal([[2]], ReadLog(First.Lower));
        Assert.Equal(2, CountRows("distcuckoo_log"));
    }
}
