using System.Security.Cryptography;
using System.Text;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>What the connections of one port share.</summary>
/// <param name="table">The client that they all call through.</param>
/// <param name="ownShards">The way to this silo's shards.</param>
/// <param name="password">What they must log in with, or null.</param>
/// <param name="memory">How many bytes they may hold together.</param>
internal sealed class Backend(DistCuckooClient table, FlatReader ownShards, string? password, long memory)
{
    private readonly byte[]? _passwordHash = password is null ? null : SHA256.HashData(Encoding.UTF8.GetBytes(password));
    private long _connectionsMade;
    private int _connections;

    public DistCuckooClient Table => table;

    public FlatReader OwnShards => ownShards;

    public Turns Turns { get; } = new();

    public Allowance Memory { get; } = new(memory);

    public DateTimeOffset StartedAt { get; } = DateTimeOffset.UtcNow;

    public int Connections => Volatile.Read(ref _connections);

    public long ConnectionsMade => Volatile.Read(ref _connectionsMade);

    public bool HasPassword => _passwordHash is not null;

    /// <summary>Hashes are compared, so that the time taken tells nothing of the password or its length.</summary>
    public bool Accepts(ReadOnlySpan<byte> offered) =>
        _passwordHash is null || CryptographicOperations.FixedTimeEquals(SHA256.HashData(offered), _passwordHash);

    /// <summary>Counts a new connection, and returns its number.</summary>
    public long Enter()
    {
        Interlocked.Increment(ref _connections);
        return Interlocked.Increment(ref _connectionsMade);
    }

    public void Leave() => Interlocked.Decrement(ref _connections);
}
