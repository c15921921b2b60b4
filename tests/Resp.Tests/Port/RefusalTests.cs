using DistCuckoo.Protocol;
using DistCuckoo.Resp.Commands;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Tests.Port;

public sealed class RefusalTests(PortRig rig) : IClassFixture<PortRig>
{
    private const int Mebibyte = 1024 * 1024;

    [Fact]
    public async Task Nothing_runs_before_the_password()
    {
        int port = await rig.OpenAsync(rig.NewBackend(password: "sesame"));
        using RespClient client = await RespClient.ConnectAsync(port), stranger = await RespClient.ConnectAsync(port);

        await client.ExpectAsync("""
            SET guarded v => -NOAUTH Authentication required.
            HELLO 3 => -NOAUTH…
            AUTH sesam => -WRONGPASS…
            AUTH admin sesame => -WRONGPASS…
            MULTI => -NOAUTH…
            HELLO 3 AUTH default sesame => %7…
            EXISTS guarded => :0
            RESET => +RESET
            PING => -NOAUTH…
            AUTH sesame => +OK
            MGET a b c d e f g h i j k => *11…
            """);
        await stranger.SendAsync("*1\r\n$20000\r\n");
        Assert.Equal("-ERR Protocol error: unauthenticated bulk length", await stranger.ReadAsync());
        await stranger.AssertClosedAsync();
    }

    [Theory]
    [InlineData("POST / HTTP/1.1\r\n", "-ERR this port speaks the Redis protocol, not HTTP")]
    [InlineData("*1\r\n:1\r\n", "-ERR Protocol error: expected '$', got ':'")]
    [InlineData("QUIT\r\n", "+OK")]
    public async Task What_follows_the_end_is_not_run(string end, string reply)
    {
        using RespClient client = await rig.ConnectAsync();
        await client.SendAsync($"SET before v\r\n{end}SET after v\r\n");

        Assert.Equal(("+OK", reply), (await client.ReadAsync(), await client.ReadAsync()));
        await client.AssertClosedAsync();
        Assert.False(await rig.Cluster.Client.ContainsAsync("after"));
    }

    [Fact]
    public async Task Sizes_past_the_tables_limits_are_refused_whole_and_the_connection_goes_on()
    {
        using RespClient client = await rig.ConnectAsync();

        Assert.Contains("(16 MiB)", await client.CallAsync("SET", "sized", new string('v', Limits.ValueBytes + 1)));
        Assert.Contains("(8 KiB)", await client.CallAsync("MSET", "sized", "v", new string('k', Limits.KeyBytes + 1), "v"));
        Assert.Equal(":0", await client.CallAsync("EXISTS", "sized"));
    }

    [Fact]
    public async Task An_argument_cannot_forge_a_reply()
    {
        using RespClient client = await rig.ConnectAsync();

        Assert.Equal("+PONG", (await client.PipelineAsync([["x\r\n+OK"], ["PING"]]))[1]);
    }

    [Fact]
    public async Task Replies_that_would_not_fit_are_refused_and_all_room_comes_back()
    {
        Backend backend = rig.NewBackend(memory: 8 * Mebibyte);
        using RespClient client = await RespClient.ConnectAsync(await rig.OpenAsync(backend));
        await client.CallAsync("SET", "large", new string('v', Mebibyte));

        Assert.StartsWith($"-{Allowance.Refusal}", await client.CallAsync(["MGET", .. Enumerable.Repeat("large", 20)]));
        Assert.StartsWith($"-{Allowance.Refusal}", await client.CallAsync(["MGET", .. Enumerable.Repeat("large", 70)]));
        Assert.StartsWith($"-{Allowance.Refusal}", await client.CallAsync("SET", "larger", new string('v', 9 * Mebibyte)));
        Assert.StartsWith($"-{Allowance.Refusal}", await client.CallAsync("SETRANGE", "larger", $"{9 * Mebibyte}", "v"));
        Assert.StartsWith($"${Mebibyte} ", await client.CallAsync("GET", "large"));
        await Eventually.True(() => backend.Memory.Used == 0);
    }

    [Theory]
    [InlineData("DEL")]
    [InlineData("EXISTS")]
    [InlineData("MSET")]
    public async Task A_command_whose_keys_would_not_fit_is_refused_whole(string name)
    {
        Backend backend = rig.NewBackend(memory: Mebibyte);
        using RespClient client = await RespClient.ConnectAsync(await rig.OpenAsync(backend));
        string[] words = [.. Enumerable.Range(0, 20_000).Select(n => $"{name}{n}")];
        await client.CallAsync("SET", words[0], "kept");

        Assert.Equal(
            [$"-{Allowance.Refusal}", "$4 kept"], await client.PipelineAsync([[name, .. words], ["GET", words[0]]]));
        Assert.StartsWith("*20000 $4 kept", await client.CallAsync(["MGET", .. words]));
        await Eventually.True(() => backend.Memory.Used == 0);
    }

    [Fact]
    public async Task Replies_that_wait_for_their_turn_take_room_too()
    {
        Backend backend = rig.NewBackend(memory: Mebibyte);
        using RespClient client = await RespClient.ConnectAsync(await rig.OpenAsync(backend));

        string[] replies = await client.PipelineAsync([["SET", "turn", "v"], .. Enumerable.Repeat<string[]>(["COMMAND"], 100)]);

        Assert.StartsWith("*", replies[1]);
        Assert.Contains($"-{Allowance.Refusal}", replies);
        await Eventually.True(() => backend.Memory.Used == 0);
    }

    [Theory]
    [InlineData("", "x\n", 0, 1_000_000)]
    [InlineData("*10\r\n", "$16000\r\n{0}\r\n", 16_000, 9)]
    public async Task A_stranger_is_cut_off_before_it_holds_the_ports_memory(string start, string piece, int filler, int pieces)
    {
        Backend backend = rig.NewBackend(password: "sesame");
        using RespClient stranger = await RespClient.ConnectAsync(await rig.OpenAsync(backend));
        await stranger.ExpectAsync("PING => -NOAUTH…");
        string junk = string.Concat(Enumerable.Repeat(piece.Replace("{0}", new string('x', filler)), pieces));

        await Record.ExceptionAsync(() => stranger.SendAsync(start + junk));

        await Eventually.True(() => (backend.Memory.Used, backend.Connections) == (0, 0));
    }

    [Fact]
    public async Task A_client_that_never_reads_is_cut_off_and_others_go_on()
    {
        Backend backend = rig.NewBackend(memory: 2 * Mebibyte);
        int port = await rig.OpenAsync(backend);
        using RespClient deaf = await RespClient.ConnectAsync(port), other = await RespClient.ConnectAsync(port);
        string echoes = string.Concat(Enumerable.Repeat($"ECHO {new string('e', 1000)}\r\n", 1000));

        await Assert.ThrowsAnyAsync<IOException>(async () =>
        {
            for (int i = 0; i < 200; i++)
            {
                await deaf.SendAsync(echoes);
            }
        });
        await other.ExpectAsync("SET other v => +OK");
        await Eventually.True(() => (backend.Memory.Used, backend.Connections) == (0, 1));
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public async Task A_write_without_an_answer_says_that_its_outcome_is_unknown()
    {
        bool isMute = false;
        await using TableCluster mute = await TableCluster.StartAsync(configure: silo => silo.AddIncomingGrainCallFilter(Mute));
        await using IDistCuckooClient table =
            await mute.ConnectAsync(options => options.OperationTimeout = TimeSpan.FromSeconds(2));
        using RespClient client = await RespClient.ConnectAsync(await rig.OpenAsync(rig.NewBackend(client: table)));
        isMute = true;

        await client.ExpectAsync("""
            INCR doubt => -UNKNOWN The write may or may not have happened.…
            GET doubt3 => -TRYAGAIN…
            PING => +PONG
            """);
        isMute = false;
        await Eventually.True(async () => await client.CallAsync("GET", "doubt") == "$1 1");

        async Task Mute(IIncomingGrainCallContext call)
        {
            await call.Invoke();
            if (isMute && call.TargetId.Type.ToString().StartsWith("distcuckoo", StringComparison.Ordinal))
            {
                throw new IOException("The reply is lost.");
            }
        }
    }

    [Fact]
    public async Task A_full_silo_answers_as_a_full_redis_does()
    {
        await using TableCluster full = await TableCluster.StartAsync(
            options: table => (table.Shards, table.MaxMemoryBytes) = (1, 4 * Mebibyte));
        using RespClient client = await RespClient.ConnectAsync(await rig.OpenAsync(rig.NewBackend(client: full.Client)));

        string reply = await client.CallAsync("MSET", "small", "v", "large", new string('v', 8 * Mebibyte));

        Assert.Matches(@"^-OOM command not allowed .*for 1 of the 2 keys", reply);
        await client.ExpectAsync("GET small => $1 v\nSETRANGE small 8000000 v => -OOM…");
    }
}
