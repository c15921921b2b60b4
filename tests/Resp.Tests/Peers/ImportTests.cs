using DistCuckoo.Cli.Tests;

namespace DistCuckoo.Resp.Tests.Peers;

[Trait("Suite", "Slow")]
public sealed class ImportTests(PortRig rig) : IClassFixture<PortRig>
{
    private CommandLine Cli => new(rig.Cluster.Gateways);

    [Fact]
    public async Task It_copies_strings_with_their_expiries_and_names_what_it_leaves()
    {
        using RedisServer redis = await RedisServer.StartAsync("--requirepass", "p@ss");
        using RespClient source = await RespClient.ConnectAsync(redis.Port);
        await source.PipelineAsync(
        [
            ["AUTH", "p@ss"], ["SET", "elsewhere", "v"], ["SELECT", "3"], ["SET", "\0\u00ff", ""],
            ["SETEX", "brief", "3600", "v"], ["RPUSH", "queue", "job"], ["SETRANGE", "huge", "16777216", "v"],
            .. Enumerable.Range(0, 12).Select(n => new[] { "HSET", $"user:{n}", "f", "v" }),
            .. Enumerable.Range(0, 20_000).Select(n => new[] { "SET", $"key:{n}", $"{n}" }),
        ]);

        string[] lines = (await Cli.OutputAsync("import", $"redis://default:p%40ss@127.0.0.1:{redis.Port}/3")).Split('\n');

        Assert.Equal("Imported 20,002 keys.", lines[0]);
        Assert.Matches(@"^Left 12 keys of type hash: ('user:\d+'(, )?){10} and 2 more\.$", lines[1]);
        Assert.Equal(
            ["Left 1 key of type list: 'queue'.", "Left 1 key past the limits of 8 KiB a key and 16 MiB a value: 'huge'.", ""],
            lines[2..]);
        using RespClient copy = await rig.ConnectAsync();
        await copy.ExpectAsync(
            "GET key:19999 => $5 19999\nTTL key:0 => :-1\nSTRLEN \0\u00ff => :0\nEXISTS \0\u00ff elsewhere => :1");
        Assert.InRange(int.Parse((await copy.CallAsync("TTL", "brief"))[1..], null), 3000, 3700);
    }

    [Fact]
    public async Task It_copies_every_primary_of_a_redis_cluster()
    {
        string[] flags = ["--cluster-enabled", "yes", "--cluster-port"];
        string bus = $"{FreePort.Next()}";
        using RedisServer one = await RedisServer.StartAsync([.. flags, $"{FreePort.Next()}"]);
        using RedisServer other = await RedisServer.StartAsync([.. flags, bus]);
        using RespClient first = await RespClient.ConnectAsync(one.Port), second = await RespClient.ConnectAsync(other.Port);
        await second.ExpectAsync("CLUSTER ADDSLOTSRANGE 8192 16383 => +OK");
        await first.ExpectAsync($"CLUSTER ADDSLOTSRANGE 0 8191 => +OK\nCLUSTER MEET 127.0.0.1 {other.Port} {bus} => +OK");
        await Eventually.True(async () =>
            (await first.CallAsync("SET", "bar", "1"), await second.CallAsync("SET", "foo", "2")) == ("+OK", "+OK"));

        Assert.Equal("Imported 2 keys.\n", await Cli.OutputAsync("import", $"redis://localhost:{one.Port}"));
    }

    [Fact]
    public async Task A_failure_names_its_cause_and_never_the_password()
    {
        using RedisServer redis = await RedisServer.StartAsync("--requirepass", "secret1");
        (string Address, int Code, string Cause)[] failures =
        [
            ($"redis://:secret2@127.0.0.1:{redis.Port}", 3, "refused the user or the password"),
            ($"redis://127.0.0.1:{redis.Port}", 3, "needs a password"),
            ($"redis://:secret1@127.0.0.1:{redis.Port}/99", 3, "Cannot read from Redis"),
            ($"redis://:secret1@127.0.0.1:{FreePort.Next()}", 3, "nothing answered"),
            ("redis://:secret1@127.0.0.1:port", 2, "The address must be"),
            ("reddis://:secret1@127.0.0.1", 2, "must start with redis://"),
        ];

        await Task.WhenAll(failures.Select(async failure =>
        {
            Outcome outcome = await Cli.RunAsync("import", failure.Address);
            outcome.AssertFailed(failure.Code, failure.Cause);
            Assert.DoesNotContain("secret", outcome.Errors);
        }));
    }
}
