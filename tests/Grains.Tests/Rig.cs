using System.Text;
using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Grains.Tests;

/// <summary>Shards on a real SQLite store with no cluster around them, with clocks and commits that a test controls.</summary>
internal sealed class Rig : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly SiloMetrics _metrics = new(Machine.Real);
    private readonly Guid _session = Guid.NewGuid();
    private long _sequence;

    public Rig(long maxBytes = 1L << 32, DistCuckooOptions options = null)
    {
        Store = Store.Open(Location, shards: 1);
        Store.Leases.Add(new LeaseRow(Lease.Id, 0, TimeSpan.Zero, SiloState.Serving, "", "", [""], maxBytes));
        Lease.Renew(Store.Leases.Renew);
        Append = Store.Records.Append;
        Committer = new Committer(records => Append(records), Machine.Real, _metrics, NullLogger.Instance);
        Memory = new MemoryBudget(maxBytes);
        var home = new DataHome(Memory, new TablePolicy(Store, options ?? new()));
        home.Policy.Join();
        Host = new ShardHost(new ShardSurroundings(Committer, home, new Pacer(Machine.Real), _metrics, new Machine(Clock)));
        Recover();
    }

    public string Location => _folder.File("table.db");

    public Store Store { get; }

    public ShardHost Host { get; }

    public Committer Committer { get; }

    public MemoryBudget Memory { get; }

    /// <summary>What keys expire by.</summary>
    public Clocks Clock { get; } = new();

    public Clocks LeaseClock { get; } = new();

    public Lease Lease => field ??= new Lease(1, TimeSpan.FromSeconds(5), new Machine(LeaseClock));

    public Func<IReadOnlyList<LogAppend>, bool[]> Append { get; set; }

    public Shard Shard => Host.Shards.Single();

    /// <summary>Throws away what is in memory, and loads every shard from the store in a new epoch.</summary>
    public void Recover()
    {
        Host.ForEach(Host.Discard);
        foreach (ShardRow row in Store.Shards.ReadAll())
        {
            ShardClaim own = Store.Shards.Acquire(row.Id, row.Epoch, Lease.Id).Value;
            using var replica = new Replica(Store, Host.Home, row.Id, row.Id, CancellationToken.None);
            replica.CatchUp();
            Host.Open(replica, own.Epoch, Lease);
        }
    }

    public void Snapshot(Shard shard)
    {
        SnapshotWriter.Replace(Store, shard);
        Store.Records.TrimLogs([shard.Own]);
    }

    public void Split() => new ShardSplit(Store, Host, Shard, CancellationToken.None).Run();

    public WriteId NextId() => new(_session, Interlocked.Increment(ref _sequence), 0);

    public Task<ShardReply> Send(WriteId id, params Op[] operations) => Shard.Serve(Op.Frame(operations), id).AsTask();

    /// <summary>Runs reads, or writes, on the only shard, and returns their results as text.</summary>
    public async Task<string[]> Run(params Op[] operations) => Op.Results(
        await (Operation.IsWrite(operations[0].Code) ? Send(NextId(), operations) : Shard.Serve(Op.Frame(operations)).AsTask()));

    public async Task<string> Get(string key) => (await Run(new Op(OperationCode.Get, key)))[0];

    /// <summary>All that the shards hold, as a scan shows it.</summary>
    public async Task<SortedDictionary<string, (string Value, long ExpiresAt)>> Scan()
    {
        var entries = new SortedDictionary<string, (string, long)>(StringComparer.Ordinal);
        foreach (Shard shard in Host.Shards)
        {
            for (long tag = 0; tag < ScanEntry.End;)
            {
                ShardReply page = await shard.Scanner.Page(tag, []);
                Assert.Equal(ReplyStatus.Served, page.Status);
                tag = page.Number;
                for (var reader = new ByteReader(page.Payload); !reader.AtEnd;)
                {
                    ScanEntry entry = ScanEntry.Read(ref reader);
                    entries.Add(Encoding.UTF8.GetString(entry.Key), (Encoding.UTF8.GetString(entry.Value), entry.ExpiresAt));
                }
            }
        }

        return entries;
    }

    public void Dispose()
    {
        Host.ForEach(Host.Discard);
        Committer.Dispose();
        _metrics.Dispose();
        Store.Dispose();
        _folder.Dispose();
    }
}
