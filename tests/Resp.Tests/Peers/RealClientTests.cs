using StackExchange.Redis;

namespace DistCuckoo.Resp.Tests.Peers;

/// <summary>The real silo, with a Redis port.</summary>
public sealed class RealSilo : IAsyncLifetime
{
    private readonly TempFolder _folder = new();
    private SiloProcess _silo;

    public string Port { get; } = $"{FreePort.Next()}";

    public async ValueTask InitializeAsync() =>
        _silo = await SiloProcess.StartAsync(_folder.File("table.db"), "--redis-port", Port);

    public ValueTask DisposeAsync()
    {
        _silo?.Dispose();
        _folder.Dispose();
        return default;
    }
}

/// <summary>Each client is given the address and nothing else.</summary>
[Trait("Suite", "Slow")]
public sealed class RealClientTests(RealSilo silo) : IClassFixture<RealSilo>
{
    [Fact]
    public async Task Redis_cli_sets_gets_pipes_and_scans()
    {
        string cli = $"{Needs.Program("redis-cli")} -p {silo.Port}";

        Assert.Equal("OK\nhello\nhello\n", await ShellAsync($"{cli} set cli hello; {cli} get cli; echo get cli | {cli} -3"));
        Assert.Contains("errors: 0, replies: 20000", await ShellAsync($"seq 20000 | sed 's/.*/SET pipe:& &/' | {cli} --pipe"));
        Assert.Equal(
            Enumerable.Range(1, 20_000).Select(n => $"pipe:{n}").Order(),
            (await ShellAsync($"{cli} --scan --pattern 'pipe:*'")).Split('\n', StringSplitOptions.RemoveEmptyEntries).Order());
    }

    [Fact]
    public async Task Redis_benchmark_runs_its_string_tests_without_a_warning()
    {
        string output =
            await ShellAsync($"{Needs.Program("redis-benchmark")} -p {silo.Port} -n 2000 -t ping,set,get,incr,mset --csv");

        Assert.Equal(
            ["test", "PING_INLINE", "PING_MBULK", "SET", "GET", "INCR", "MSET (10 keys)"],
            output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(',')[0].Trim('"')));
        Assert.Equal("2000\n", await ShellAsync($"redis-cli -p {silo.Port} get counter:__rand_int__"));
    }

    [Fact]
    public async Task StackExchange_reads_writes_scans_and_locks()
    {
        await using ConnectionMultiplexer redis = await ConnectionMultiplexer.ConnectAsync($"127.0.0.1:{silo.Port}");
        IDatabase db = redis.GetDatabase();
        var hour = TimeSpan.FromHours(1);

        Assert.True(await db.StringSetAsync("se:a", "1", hour));
        Assert.Equal(2, await db.StringIncrementAsync("se:a"));
        Assert.Equal(["2", RedisValue.Null], await db.StringGetAsync(["se:a", "se:none"]));
        Assert.InRange((await db.KeyTimeToLiveAsync("se:a")).Value, hour / 2, hour);
        Assert.Equal(["se:a"], await redis.GetServers()[0].KeysAsync(pattern: "se:*").ToArrayAsync());
        Assert.True(await db.LockTakeAsync("lock", "me", hour));
        Assert.False(await db.LockTakeAsync("lock", "you", hour));
        Assert.False(await db.LockReleaseAsync("lock", "you"));
        Assert.True(await db.LockExtendAsync("lock", "me", 2 * hour));
        Assert.True(await db.LockReleaseAsync("lock", "me"));
        Assert.True(await db.LockTakeAsync("lock", "you", hour));
        await Assert.ThrowsAsync<RedisServerException>(() => db.HashSetAsync("se:hash", "f", "v"));
        Assert.Equal("2", await db.StringGetAsync("se:a"));
    }

    [Fact]
    public async Task Python_reads_writes_pipelines_and_watches()
    {
        Skip(!Directory.Exists("/usr/lib/python3/dist-packages/redis"), "Debian's python3-redis is not installed.");

        string output = await ChildProcess.RunAsync("/usr/bin/python3", "-c", $$"""
            import redis
            r = redis.Redis(port={{silo.Port}})
            r.set("py:a", 1, ex=3600)
            def double(pipe):
                value = int(pipe.get("py:a"))
                pipe.multi()
                pipe.set("py:a", value * 2, keepttl=True)
            r.transaction(double, "py:a")
            many = r.pipeline(transaction=False)
            for n in range(5000):
                many.incr(f"py:n{n % 10}")
            print(many.execute()[-1], r.pipeline().incr("py:a").expire("py:a", 60).execute(), r.mget("py:a", "py:none"))
            print(len(list(r.scan_iter("py:*"))), r.info()["loading"])
            """);

        Assert.Equal("500 [3, True] [b'3', None]\n11 0\n", output);
    }

    [Theory]
    [InlineData("redis", "await require('redis').createClient({ url }).connect()")]
    [InlineData("ioredis", "new (require('ioredis'))(url)")]
    public async Task Node_reads_writes_and_runs_a_transaction(string package, string connect)
    {
        string modules = Path.Combine(Repository.Root, "artifacts", "node", "node_modules");
        Skip(!Directory.Exists(Path.Combine(modules, package)), $".ci/run has not installed {package}.");
        string script = $$"""
            (async () => {
              const url = 'redis://127.0.0.1:{{silo.Port}}', key = '{{package}}';
              const client = {{connect}};
              await client.set(key, '1');
              await client.multi().incr(key).expire(key, 3600).exec();
              const replies = await Promise.all([client.get(key), client.persist(key), client.get('none'), client.del(key)]);
              console.log(JSON.stringify(replies));
              await client.quit();
            })();
            """;

        using var node = new ChildProcess(
            [Needs.Program("node"), "-e", script], new Dictionary<string, string> { ["NODE_PATH"] = modules });

        Assert.Equal((0, "[\"2\",1,null,1]\n"), (await node.WaitForExitAsync(), node.Output));
    }

    private static void Skip(bool isMissing, string reason) =>
        Assert.SkipWhen(isMissing && Environment.GetEnvironmentVariable("CI") != "true", reason);

    private static Task<string> ShellAsync(string script) => ChildProcess.RunAsync("sh", "-ec", script);
}
