namespace DistCuckoo.Grains.Ownership;

/// <summary>The calls that this silo makes to others. Nothing's safety depends on them.</summary>
internal interface IPeers
{
    /// <summary>This silo's Orleans address.</summary>
    string Self { get; }

    /// <summary>Tells every silo that the store has changed.</summary>
    void WakeAll();

    /// <summary>
    /// Blocks until the owner has answered or has had its time. The store then tells whether it gave the shard up.
    /// </summary>
    void AskForShard(LeaseRow owner, ShardId shard, long epoch, long successor);

    /// <summary>Whether a silo of this store is no member of this Orleans cluster, so that no call can reach it.</summary>
    bool IsStranger(LeaseRow silo);

    /// <summary>Has the owner check a shard's stored data. Blocks until it has answered or has had its time.</summary>
    void AskToVerify(LeaseRow owner, ShardId shard, long hashSeed);
}
