using System.Text;
using DistCuckoo.Protocol;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Tests.Wire;

public sealed class ParserTests
{
    private const string Alphabet = "ab01*$-\r\n \"'\\x\0\u00ff";

    [Fact]
    public void Requests_come_out_the_same_wherever_the_input_is_cut()
    {
        for (int seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            string[][] commands = [.. Enumerable.Range(0, 4).Select(_ => Words(random))];
            string input = string.Concat(commands.Select(words => random.Next(4) switch
            {
                0 => string.Join(' ', words.Select(Quoted)) + (random.Next(2) == 0 ? "\n" : "\r\n"),
                1 => "\r\n*0\r\n*-1\r\n" + RespClient.Encode(words),
                _ => RespClient.Encode(words),
            }));

            Assert.All(Cuts(input), pieces => Assert.Equal(commands.Select(words => string.Join('|', words)), Parse(pieces)));
        }
    }

    [Fact]
    public void Damaged_input_ends_the_same_wherever_it_is_cut()
    {
        int refused = 0;
        for (int seed = 0; seed < 500; seed++)
        {
            var random = new Random(seed);
            var input = new StringBuilder(RespClient.Encode(Words(random)) + RespClient.Encode(Words(random)));
            input[random.Next(input.Length)] = Alphabet[random.Next(Alphabet.Length)];
            input.Remove(random.Next(input.Length), random.Next(2));
            List<string> whole = Parse(input.ToString());
            refused += whole.Count(outcome => outcome.StartsWith("ERR Protocol error", StringComparison.Ordinal));

            Assert.All(Cuts(input.ToString()), pieces => Assert.Equal(whole, Parse(pieces)));
        }

        Assert.InRange(refused, 100, 499);
    }

    [Theory]
    [InlineData("set  a\tb \n", "set|a|b")]
    [InlineData("a \"b c\" '' 'd\\'\\n' e\"\\x41\\n\\q\"\n", "a|b c||d'\\n|eA\nq")]
    [InlineData("a \"b\"c\n", "ERR Protocol error: unbalanced quotes in request")]
    [InlineData("a 'b\n", "ERR Protocol error: unbalanced quotes in request")]
    [InlineData("*1\r\n*1\r\n", "ERR Protocol error: expected '$', got '*'")]
    [InlineData("*3000000000\r\n", "ERR Protocol error: invalid multibulk length")]
    [InlineData("*1\r\n$-1\r\n", "ERR Protocol error: invalid bulk length")]
    [InlineData("*1\r\n$536870913\r\n", "ERR Protocol error: invalid bulk length")]
    [InlineData("*1\r\n$1\r\nab\r\n", "ERR Protocol error: expected CRLF after a bulk string")]
    [InlineData("*1048577\r\n", "ERR the command has 1048577 arguments, over the limit of 1048576")]
    [InlineData("*1\r\n$16777217\r\n", "ERR an argument has 16777217 bytes, over the limit of 16777216 (16 MiB)")]
    public void An_input_gives(string input, string expected) => Assert.Equal([expected], Parse(input));

    [Theory]
    [InlineData("", "too big inline request")]
    [InlineData("*", "too big mbulk count string")]
    [InlineData("*1\r\n$", "too big bulk count string")]
    public void A_line_without_end_is_refused(string start, string problem) =>
        Assert.Equal([$"ERR Protocol error: {problem}"], Parse(start, new string('1', RespLimits.LineBytes + 1)));

    [Fact]
    public void A_request_past_the_limit_is_refused_once_and_the_next_is_read()
    {
        string argument = $"${Limits.ValueBytes}\r\n{new string('v', Limits.ValueBytes)}\r\n";

        Assert.Equal(
            ["ERR the command is over the limit of 67108864 bytes (64 MiB)", "PING"],
            Parse(["*6\r\n", .. Enumerable.Repeat(argument, 6), "PING\r\n"]));
    }

    [Fact]
    public void What_is_only_announced_takes_no_memory()
    {
        long before = GC.GetAllocatedBytesForCurrentThread();

        Assert.Empty(Parse("*1000000\r\n$16000000\r\nstart"));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 100_000);
    }

    private static string[] Words(Random random) =>
        [.. Enumerable.Range(0, random.Next(1, 5)).Select(_ => random.GetString(Alphabet, random.Next(12)))];

    private static string Quoted(string word) =>
        $"\"{string.Concat(word.Select(c => char.IsAsciiLetter(c) ? $"{c}" : $"\\x{(int)c:x2}"))}\"";

    /// <summary>In two at every byte, and into single bytes.</summary>
    private static IEnumerable<string[]> Cuts(string input) =>
        Enumerable.Range(0, input.Length).Select(cut => new[] { input[..cut], input[cut..] })
            .Append([.. input.Select(c => $"{c}")]);

    private static List<string> Parse(params string[] pieces)
    {
        var parser = new RequestParser(new Allowance(RespLimits.ConnectionBytes));
        List<string> outcomes = [];
        try
        {
            foreach (string piece in pieces)
            {
                for (ReadOnlyMemory<byte> rest = Encoding.Latin1.GetBytes(piece); parser.Read(ref rest) is { } request;)
                {
                    outcomes.Add(request.Refusal ?? string.Join('|', Enumerable.Range(0, request.Count).Select(request.Text)));
                }
            }
        }
        catch (ProtocolException error)
        {
            outcomes.Add(error.Message);
        }

        return outcomes;
    }
}
