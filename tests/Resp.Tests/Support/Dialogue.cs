namespace DistCuckoo.Resp.Tests.Support;

internal static class Dialogue
{
    /// <summary>Sends the commands as a pipeline. After <c> => </c> each has its reply, or a start of it and "…".</summary>
    public static async Task ExpectAsync(this RespClient client, string script)
    {
        string[][] lines = [.. script.Split('\n').Select(line => line.Split(" => "))];
        string[] replies = await client.PipelineAsync([.. lines.Select(line => line[0].Split(' '))]);
        Assert.Equal(script, string.Join('\n', lines.Zip(replies, (line, reply) => $"{line[0]} => {Shorten(reply, line[1])}")));

        static string Shorten(string reply, string expected) =>
            expected is [.. var start, '…'] && reply.StartsWith(start, StringComparison.Ordinal) ? expected : reply;
    }

    public static Task AssertClosedAsync(this RespClient client) => Assert.ThrowsAnyAsync<IOException>(client.ReadAsync);
}
