using System.Text.RegularExpressions;
using DistCuckoo.Resp.Commands;

namespace DistCuckoo.Resp.Tests.Port;

/// <summary>What Redis 7.0 cannot be asked about: newer commands, and where this port differs.</summary>
public sealed class CommandTests(PortRig rig) : IClassFixture<PortRig>
{
    [Theory]
    [InlineData("""
        SET c 1 IFEQ 0 => $-1
        SET c 1 IFNE 0 => +OK
        SET c 2 IFEQ 0 => $-1
        SET c 2 IFEQ 1 EX 1000 => +OK
        PERSIST c => :1
        SET c 3 IFNE 2 GET => $1 2
        SET c 3 IFEQ 2 NX => -ERR syntax error
        DELEX c IFEQ 3 => :0
        DELEX c IFNE 2 => :0
        DELIFEQ c 3 => :0
        DELIFEQ c 2 => :1
        DELEX c IFNE 2 => :0
        SET c  => +OK
        DIGEST c => $16 2d06800538d394c2
        SET c x IFDNE 2D06800538D394C2 => $-1
        DELEX c IFDEQ 2d06800538d394c2 => :1
        DELEX c IFDEQ short => :0
        DELEX c UNLESS x => :0
        SET c x IFDEQ short EX 0 => -ERR invalid expire time…
        SET c x IFDNE short => +OK
        SET c y IFDNE short GET => -ERR must be exactly 16 hexadecimal characters
        DELEX c IFDNE short => -ERR must be exactly 16 hexadecimal characters
        DELEX c UNLESS x => -ERR Invalid condition…
        GETDEL c => $1 x
        """)]
    [InlineData("""
        INCRBYFLOAT f 0.1 => $3 0.1
        INCRBYFLOAT f 0.2 => $3 0.3
        INCRBYFLOAT f -0.3 => $1 0
        INCRBYFLOAT f 5.0e3 => $4 5000
        INCRBYFLOAT f inf => -ERR increment would produce NaN or Infinity
        SET n 007 => +OK
        INCR n => -ERR value is not an integer or out of range
        SETRANGE n 16777216 x => -ERR string exceeds maximum allowed size (16 MiB)
        EXPIREAT n 999999999999999 => :1
        PEXPIRETIME n => :253402300799999
        """)]
    [InlineData("""
        HSET h f v => -ERR unknown command 'HSET', with args beginning with: 'h' 'f' 'v'…
        SELECT 1 => -ERR DB index is out of range
        CLIENT KILL x => -ERR unknown subcommand 'KILL'…
        CONFIG GET append* => *4 $11 appendfsync $6 always $10 appendonly $3 yes
        COMMAND INFO mset nope => *2 *10 $4 mset :-3 *1 +write :1 :-1 :2 *0 *0 *0 *0 $-1
        HELLO 4 => -NOPROTO…
        HELLO 3 SETNAME me => %7 $6 server $5 redis…
        GET absent => _
        INFO persistence => =…
        CLIENT GETNAME => $2 me
        RESET => +RESET
        GET absent => $-1
        """)]
    [InlineData("""
        MULTI => +OK
        SET t1 v => +QUEUED
        SET t2 v => -ERR a transaction and its WATCH must keep to one key…
        EXEC => -EXECABORT…
        WATCH t1 t2 => -ERR a transaction and its WATCH must keep to one key…
        MULTI => +OK
        SET t1 v => +QUEUED
        EXEC => -EXECABORT Transaction discarded because an earlier WATCH was refused…
        WATCH t1 t2 => -ERR…
        MULTI => +OK
        SET t3 v => +QUEUED
        EXEC => -EXECABORT Transaction discarded because an earlier WATCH was refused…
        WATCH t1 t2 => -ERR…
        UNWATCH => +OK
        MULTI => +OK
        EXEC => *0
        WATCH t2 => +OK
        MULTI => +OK
        SET t1 v => -ERR a transaction and its WATCH must keep to one key…
        FLUSHALL => -ERR Command not allowed inside a transaction
        EXEC => -EXECABORT…
        EXISTS t1 t2 => :0
        """)]
    public async Task A_script_gets_its_replies_both_as_a_pipeline_and_line_by_line(string script)
    {
        using RespClient client = await rig.ConnectAsync();
        foreach (string part in script.Split('\n').Prepend(script))
        {
            await client.ExpectAsync(part);
            if (part == script)
            {
                await client.CallAsync("DEL", "c", "f", "n");
            }
        }
    }

    [Fact]
    public async Task The_sdk_and_the_port_see_the_same_keys_and_expiries()
    {
        using RespClient client = await rig.ConnectAsync();
        await rig.Cluster.Client.SetAsync("from-sdk", "41");
        await client.ExpectAsync("INCR from-sdk => :42\nSET from-port v PXAT 4000000000000 => +OK");

        TableEntry entry = (await rig.Cluster.Client.GetEntryAsync("from-port")).Value;
        Assert.Equal(DateTimeOffset.FromUnixTimeMilliseconds(4_000_000_000_000), entry.ExpiresAt);
    }

    [Fact]
    public async Task A_scan_gives_every_match_once_with_cursors_that_fit_a_double()
    {
        using RespClient client = await rig.ConnectAsync();
        string[] keys = [.. Enumerable.Range(0, 20_000).Select(n => $"scan:{n}")];
        await client.CallAsync(["MSET", .. keys.SelectMany(key => new[] { key, "v" })]);
        List<string> found = [];
        string cursor = "0";
        do
        {
            string[] reply = (await client.CallAsync("SCAN", cursor, "MATCH", "scan:*7")).Split(' ');
            Assert.InRange(long.Parse(cursor = reply[2], null), 0, 1L << 53);
            found.AddRange(reply.Where(word => word.StartsWith("scan:", StringComparison.Ordinal)));
        }
        while (cursor != "0");

        Assert.Equal(keys.Where(key => key[^1] == '7').Order(), found.Order());
    }

    [Fact]
    public void A_pattern_of_many_stars_does_not_take_exponential_time() =>
        Assert.False(
            new Glob([.. Enumerable.Repeat("\0*"u8.ToArray(), 500).SelectMany(pair => pair), 1]).Matches(new byte[8192]));

    [Fact]
    public void The_manual_lists_exactly_the_commands_that_there_are()
    {
        string table =
            File.ReadAllText(Path.Combine(Repository.Root, "docs", "redis.md")).Split("## Commands")[1].Split("\n## ")[0];
        IEnumerable<string> listed = table.Split('\n').Where(line => line.StartsWith('|'))
            .SelectMany(line => Regex.Matches(line.Split('|')[2], "`([A-Z]+)`")).Select(match => match.Groups[1].Value);

        Assert.Equal(CommandTable.All.Select(spec => spec.Name.ToUpperInvariant()).Order(), listed.Order());
    }
}
