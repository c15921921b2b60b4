namespace DistCuckoo.Storage.Tests;

/// <summary>A store of one shard, written as a silo would: records, and snapshots that replace them.</summary>
internal sealed class WrittenStore(string location) : IDisposable
{
    public const int Mebibyte = 1 << 20;

    private static readonly ShardClaim Own = new(ShardId.Root, Epoch: 0);

    public Store Store { get; } = Store.Open(location, shards: 1);

    public long Lsn { get; private set; }

    public void Append(int bytes = 1)
    {
        byte[] data = new byte[bytes];
        new Random((int)Lsn).NextBytes(data);
        Assert.True(Store.Records.Append([new LogAppend(Own.Shard, Own.Epoch, Lsn + 1, data, 0, 0)])[0]);
        Lsn++;
    }

    public void Fill(int mebibytes)
    {
        for (int i = 0; i < mebibytes; i++)
        {
            Append(Mebibyte);
        }
    }

    /// <summary>Replaces the log by an empty snapshot, as after every key was deleted.</summary>
    public void Trim()
    {
        Store.Records.CommitSnapshot(Own, new SnapshotInfo(Lsn, Lsn, Chunks: 0));
        Store.Records.TrimLogs([Own]);
    }

    public void Dispose() => Store.Dispose();
}
