using System.Net;
using System.Net.Sockets;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cluster.Tests;

public sealed class LargeValueTests
{
    private readonly byte[] _large = RandomBytes(seed: 1);

    [Fact]
    public async Task A_large_value_lets_a_tiny_one_of_its_shard_pass()
    {
        const int Allowance = 1024 * 1024;
        await using TableCluster cluster = await CallTests.StartAsync(shards: 1);
        await cluster.Client.SetAsync("large", _large);
        await cluster.Client.SetAsync("tiny", "v");
        using var link = new MeteredLink(IPEndPoint.Parse(cluster.Gateways));
        await using IDistCuckooClient table = await cluster.ConnectAsync(options =>
            (options.Gateways, options.AttemptTimeout) = (link.Address, TimeSpan.FromMinutes(1)));

        link.Allow(Allowance);
        Task<byte[]> large = table.GetAsync("large").AsTask();
        await Eventually.True(() => link.IsBlocked);
        Task<string> tiny = table.GetStringAsync("tiny").AsTask();
        await Eventually.True(() => link.HasCarried("tiny"u8));
        link.Allow(Allowance);

        Assert.Equal("v", await tiny);
        Assert.False(large.IsCompleted);
        link.Allow(int.MaxValue);
        Assert.Equal(_large, await large);
    }

    [Fact]
    public async Task A_value_that_changes_between_its_pieces_is_never_torn()
    {
        byte[] next = RandomBytes(seed: 2);
        TableCluster cluster = null;
        int pieces = 0;
        await using TableCluster started = cluster = await CallTests.StartAsync(shards: 2, async call =>
        {
            if (call.MethodName == nameof(IShardGrain.ReadPiece) && Interlocked.Increment(ref pieces) == 10)
            {
                await cluster.Client.SetAsync("large", next);
            }

            await call.Invoke();
        });
        await cluster.Client.SetAsync("large", _large);

        Assert.Equal(next, await cluster.Client.GetAsync("large"));
        await cluster.Client.ExpireAsync("large", TimeSpan.FromDays(1));
        TableEntry entry = (await cluster.Client.GetEntryAsync("large")).Value;
        Assert.True(entry.Value.Span.SequenceEqual(next) && entry.ExpiresAt > DateTimeOffset.UtcNow.AddHours(23));
    }

    [Fact]
    public async Task A_value_whose_piece_is_lost_still_arrives()
    {
        await using TableCluster cluster = await CallTests.StartAsync(shards: 2, call =>
            call.MethodName == nameof(IShardGrain.ReadPiece) && call.Request.GetArgument(2) is LargeValue.PieceBytes
                ? throw new IOException("The reply is lost.")
                : call.Invoke());
        await cluster.Client.SetAsync("large", _large);

        Assert.Equal(_large, await cluster.Client.GetAsync("large"));
    }

    private static byte[] RandomBytes(int seed)
    {
        byte[] bytes = new byte[4 * 1024 * 1024];
        new Random(seed).NextBytes(bytes);
        return bytes;
    }

    /// <summary>A slow network without a clock: one connection, whose replies pass only as far as a test allows.</summary>
    private sealed class MeteredLink : IDisposable
    {
        private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
        private readonly CancellationTokenSource _closed = new();
        private readonly List<byte> _requests = [];
        private long _allowed = int.MaxValue;

        public MeteredLink(IPEndPoint silo)
        {
            _listener.Start();
            Address = _listener.LocalEndpoint.ToString();
            RunAsync(silo).Ignore();
        }

        public string Address { get; }

        public bool IsBlocked => Volatile.Read(ref _allowed) <= 0;

        public void Allow(long bytes) => Volatile.Write(ref _allowed, bytes);

        public bool HasCarried(ReadOnlySpan<byte> request)
        {
            lock (_requests)
            {
                return _requests.ToArray().AsSpan().IndexOf(request) >= 0;
            }
        }

        public void Dispose()
        {
            _closed.Cancel();
            _listener.Dispose();
        }

        private async Task RunAsync(IPEndPoint silo)
        {
            using TcpClient caller = await _listener.AcceptTcpClientAsync(_closed.Token), server = new();
            await server.ConnectAsync(silo, _closed.Token);
            await Task.WhenAny(CopyAsync(caller, server, isReply: false), CopyAsync(server, caller, isReply: true));
        }

        private async Task CopyAsync(TcpClient from, TcpClient to, bool isReply)
        {
            byte[] buffer = new byte[16 * 1024];
            for (int read; (read = await from.GetStream().ReadAsync(buffer, _closed.Token)) > 0;)
            {
                while (isReply && IsBlocked)
                {
                    await Task.Delay(1, _closed.Token);
                }

                Interlocked.Add(ref _allowed, isReply ? -read : 0);
                await to.GetStream().WriteAsync(buffer.AsMemory(0, read), _closed.Token);
                lock (_requests)
                {
                    _requests.AddRange(buffer.AsSpan(0, isReply ? 0 : read));
                }
            }
        }
    }
}
