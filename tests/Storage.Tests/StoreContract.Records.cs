namespace DistCuckoo.Storage.Tests;

public abstract partial class StoreContract
{
    [Fact]
    public void Records_of_any_size_read_back_in_order()
    {
        ShardClaim own = Take(First, Alice);
        var random = new Random(1);
        List<byte[]> records = [.. Enumerable.Range(0, 600).Select(i => new byte[i == 300 ? 20 << 20 : 1 + random.Next(5000)])];
        records.ForEach(random.NextBytes);

        Assert.All(records.Index(), pair => Assert.True(Append(own, pair.Index + 1, pair.Item)));

        Assert.Equal(records, ReadLog(First), (left, right) => left.AsSpan().SequenceEqual(right));
        Assert.Equal((600, 6000), (_store.Shards.Read(First).KeyCount, _store.Shards.Read(First).Bytes));
    }

    [Fact]
    public void An_append_can_be_repeated_but_not_skip_ahead_or_go_back()
    {
        ShardClaim own = Take(First, Alice);

        bool[] accepted = [Append(own, 1, 1), Append(own, 1, 1), Append(own, 3, 3), Append(own, 2, 2), Append(own, 1, 1)];

        Assert.Equal([true, true, false, true, false], accepted);
        Assert.Equal([[1], [2]], ReadLog(First));
    }

    [Fact]
    public void Other_bytes_in_a_records_place_are_no_retry()
    {
        ShardClaim own = Take(First, Alice);
        Append(own, 1, 1);

        Assert.Equal([false], _store.Records.Append([new LogAppend(First, own.Epoch, 1, new byte[] { 2 }, KeyCount: 99, 0)]));

        Assert.Equal([[1]], ReadLog(First));
        Assert.Equal(1, _store.Shards.Read(First).KeyCount);
    }

    [Fact]
    public void A_snapshot_does_not_count_without_its_chunks_or_the_log_that_it_depends_on()
    {
        ShardClaim own = WriteSnapshotAndLog();
        var next = new SnapshotInfo(8, Lsn: 4, Chunks: 1);

        Assert.Throws<FencedException>(() => _store.Records.CommitSnapshot(own, next));
        _store.Records.AddChunk(own, First, next, 1, new byte[] { 13 });
        Assert.Throws<FencedException>(() => _store.Records.CommitSnapshot(own, next, lastLsn: 5));
        _store.Records.DropOtherSnapshots(own, next);

        Assert.Equal([[11], [12], [3], [4]], ReadLog(First));
    }

    [Fact]
    public void A_shard_is_reinstated_over_whatever_was_stored()
    {
        ShardClaim own = WriteSnapshotAndLog();
        var next = new SnapshotInfo(8, Lsn: 2, Chunks: 1);
        _store.Records.AddChunk(own, First, next, 1, new byte[] { 13 });

        _store.Records.Reinstate(own, next, Record(own, 3, 14));

        Assert.Equal([[13], [14]], ReadLog(First));
        Assert.True(Append(own, 4, 15));
    }

    [Fact]
    public void A_sweep_leaves_the_snapshot_and_the_log_after_it()
    {
        ShardClaim own = WriteSnapshotAndLog();
        _store.Records.AddChunk(own, First, new SnapshotInfo(8, 4, 1), 1, new byte[] { 99 });
        _store.Records.AddChunk(own, First.Lower, new SnapshotInfo(9, 4, 1), 1, new byte[] { 99 });
        _store.Records.StageLog(own, [(First.Upper, 5, [99])]);
        Append(Take(Second, Bob), 1, 42);

        _store.Records.Sweep(own);

        Assert.Equal([[11], [12], [3], [4]], ReadLog(First));
        Assert.Equal([[42]], ReadLog(Second));
        Assert.Equal((3, 2), (CountRows("distcuckoo_log"), CountRows("distcuckoo_snapshots")));
    }

    [Fact]
    public void Trimming_deletes_what_snapshots_replaced_and_nothing_for_an_old_epoch()
    {
        ShardClaim[] owned = [Take(First, Alice), Take(Second, Alice)];
        foreach ((ShardClaim own, int records) in owned.Zip([2500, 7]))
        {
            // Staging is the quick way to a long log.
            _store.Records.StageLog(own, [.. Enumerable.Range(1, records).Select(lsn => (own.Shard, (long)lsn, Bytes(lsn)))]);
            Execute("UPDATE distcuckoo_shards SET last_lsn = $2 WHERE id = $1", own.Shard.Number, records);
            Assert.Equal(Enumerable.Range(1, records).Select(Bytes), ReadLog(own.Shard));
            _store.Records.CommitSnapshot(own, new SnapshotInfo(7, Lsn: records - 1, Chunks: 0));
        }

        _store.Records.TrimLogs(owned.Select(own => own with { Epoch = own.Epoch - 1 }));
        Assert.Equal(2507, CountRows("distcuckoo_log"));
        _store.Records.TrimLogs(owned);
        _store.Records.TrimLogs(owned);

        Assert.Equal(2, CountRows("distcuckoo_log"));
        Assert.Equal([Bytes(2500), Bytes(7)], [.. ReadLog(First), .. ReadLog(Second)]);

        static byte[] Bytes(int lsn) => BitConverter.GetBytes(lsn);
    }

    [Theory]
    [InlineData(
        "UPDATE distcuckoo_log SET data = (SELECT data FROM distcuckoo_log WHERE lsn = 4) WHERE lsn = 3",
        "log record 3 does not match")]
    [InlineData(
        "UPDATE distcuckoo_log SET (data, checksum) = (SELECT data, checksum FROM distcuckoo_log WHERE lsn = 4) WHERE lsn = 3",
        "log record 3 does not match")]
    [InlineData("DELETE FROM distcuckoo_log WHERE lsn = 3", "log record 3 is missing")]
    [InlineData("DELETE FROM distcuckoo_log WHERE lsn = 4", "log record 4 is missing")]
    [InlineData("UPDATE distcuckoo_shards SET last_lsn = 3", "log record 4 lies past the end")]
    [InlineData("UPDATE distcuckoo_snapshots SET checksum = 1 WHERE chunk = 2", "snapshot chunk 2 does not match")]
    [InlineData("DELETE FROM distcuckoo_snapshots WHERE chunk = 2", "snapshot chunk 2 is missing")]
    [InlineData("UPDATE distcuckoo_shards SET snapshot_lsn = 3", "snapshot chunk 1 does not match")]
    public void Damage_is_named(string damage, string name)
    {
        WriteSnapshotAndLog();
        Execute(damage);

        Assert.Contains($"Shard 2 is damaged: {name}", Assert.Throws<DamageException>(() => ReadLog(First)).Message);
    }

    private ShardClaim WriteSnapshotAndLog()
    {
        ShardClaim own = Take(First, Alice);
        for (byte lsn = 1; lsn <= 4; lsn++)
        {
            Append(own, lsn, lsn);
        }

        var snapshot = new SnapshotInfo(7, Lsn: 2, Chunks: 2);
        _store.Records.AddChunk(own, First, snapshot, 1, new byte[] { 11 });
        _store.Records.AddChunk(own, First, snapshot, 2, new byte[] { 0, 12, 0 }.AsMemory(1, 1));
        _store.Records.CommitSnapshot(own, snapshot);
        return own;
    }
}
