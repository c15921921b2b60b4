using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Orleans.Concurrency;
using Orleans.GrainDirectory;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>
/// The door to one <see cref="Shard"/>. It holds nothing, so Orleans may collect it or run it twice without harm. It is
/// reentrant because frames that wait for a commit must not hold up the next.
/// </summary>
[Reentrant, Pinned, GrainType("distcuckoo-shard"), GrainDirectory(PinnedDirectory.Name)]
internal sealed class ShardGrain(ShardHost host, ShardMover mover, ShardWork work, Machine machine) : Grain, IShardGrain
{
    private ShardId _id;

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        Open(this.GetPrimaryKeyString());
        return Task.CompletedTask;
    }

    public void Open(string key) => _id = PinnedKey.ShardOf(key);

    public ValueTask<ShardReply> Read(long hashSeed, byte[] frame) => host.Serve(new(_id.Number, hashSeed, Id: null, frame));

    public ValueTask<ShardReply> ReadBrief(long hashSeed, byte[] frame, bool patient) =>
        host.ReadBrief(new(_id.Number, hashSeed, Id: null, frame), patient);

    public ValueTask<ShardReply> ReadPiece(long hashSeed, byte[] key, int offset) =>
        Find(hashSeed) is { } shard ? new(shard.ReadPiece(key, offset)) : Absent();

    public ValueTask<ShardReply> Write(long hashSeed, WriteId id, byte[] frame) =>
        host.Serve(new(_id.Number, hashSeed, id, frame));

    public ValueTask<ShardReply> Count(long hashSeed) => Find(hashSeed) is { } shard ? shard.Count() : Absent();

    public ValueTask<ShardReply> Scan(long hashSeed, long fromTag, byte[] prefix) =>
        Find(hashSeed) is { } shard ? shard.Scanner.Page(fromTag, prefix) : Absent();

    public ValueTask<ShardReply> ScanKeys(long hashSeed, long fromTag, byte[] prefix) =>
        Find(hashSeed) is { } shard ? shard.Scanner.Page(fromTag, prefix, withValues: false) : Absent();

    public ValueTask<ShardReply> WaitForTurn(long hashSeed, byte[] key, long claimant) =>
        Find(hashSeed) is { } shard ? shard.WaitForTurn(key, claimant) : Absent();

    public ValueTask<ShardReply> Verify(long hashSeed) =>
        Find(hashSeed) is { } shard ? new(machine.Run(() => work.Verify(shard))) : Absent();

    public Task HandOver(long epoch, long successor) => machine.OnStore(() =>
    {
        mover.Give(_id, epoch, successor);
        return true;
    });

    private Shard? Find(long hashSeed) => host.Find(_id, hashSeed);

    private ValueTask<ShardReply> Absent() => new(host.Absence(_id));
}
