using System.Text.RegularExpressions;

namespace DistCuckoo.Resp.Tests.Peers;

[Trait("Suite", "Slow")]
public sealed partial class ComparisonTests(PortRig rig) : IClassFixture<PortRig>
{
    /// <summary>How far apart the two servers may run one command. Times to live differ from each other by far more.</summary>
    private const long SlackSeconds = 300;

    /// <summary>Alone, commands take the table's own operations; in a pipeline, most share a compare-and-swap.</summary>
    [Theory]
    [InlineData(1, "2", 1, 2000)]
    [InlineData(2, "3", 6, 400)]
    [InlineData(3, "2", 200, 50)]
    public async Task Random_commands_get_the_replies_of_redis(int seed, string protocol, int pipeline, int rounds)
    {
        using RedisServer redis = await RedisServer.StartAsync();
        using RespClient theirs = await RespClient.ConnectAsync(redis.Port), ours = await rig.ConnectAsync();
        await Task.WhenAll(new[] { theirs, ours }.Select(client => client.PipelineAsync([["HELLO", protocol], ["FLUSHALL"]])));
        var maker = new CommandMaker(seed);
        Queue<string> latest = [];
        for (int round = 0; round < rounds; round++)
        {
            string[][] commands = [.. Enumerable.Range(0, pipeline).SelectMany(_ => maker.Next())];
            foreach (var (command, expected, actual) in
                commands.Zip(await theirs.PipelineAsync(commands), await ours.PipelineAsync(commands)))
            {
                latest.Enqueue($"{string.Join('|', command)} => {expected}".ReplaceLineEndings("~"));
                if (!Agree(command[0], expected, actual))
                {
                    Assert.Fail($"In round {round}, after\n{string.Join('\n', latest.TakeLast(12))}\nthe port said {actual}");
                }
            }
        }
    }

    private static bool Agree(string command, string expected, string actual) => command switch
    {
        "KEYS" =>
            expected.Split(' ').Order(StringComparer.Ordinal).SequenceEqual(actual.Split(' ').Order(StringComparer.Ordinal)),
        "TTL" or "PTTL" or "EXPIRETIME" or "PEXPIRETIME" or "EXEC" =>
            Time().Replace(expected, ":") == Time().Replace(actual, ":")
            && Time().Matches(expected).Zip(Time().Matches(actual)).All(pair =>
                Math.Abs(long.Parse(pair.First.Groups[1].Value, null) - long.Parse(pair.Second.Groups[1].Value, null))
                    <= SlackSeconds * (command is "TTL" or "EXPIRETIME" ? 1 : 1000)),
        _ => expected == actual,
    };

    [GeneratedRegex(@":(\d{7,13})\b")]
    private static partial Regex Time();
}
