using System.Globalization;
using System.Text;

namespace DistCuckoo.Grains.Tests;

/// <summary>An <see cref="Operation"/> in text.</summary>
internal sealed record Op(
    OperationCode Code, string Key, string Value = "", long Number = 0, string Expected = "", long Operand = 0)
{
    public static Op Set(string key, string value, long ttl = 0) => new(OperationCode.Set, key, value, ttl);

    public static Op Increment(string key, long delta = 1) => new(OperationCode.Increment, key, Number: delta);

    public static byte[] Frame(params IEnumerable<Op> operations)
    {
        var frame = new ByteWriter();
        foreach (Op op in operations)
        {
            new Operation(
                op.Code,
                Encoding.UTF8.GetBytes(op.Key),
                Encoding.UTF8.GetBytes(op.Value),
                op.Number,
                Encoding.UTF8.GetBytes(op.Expected),
                op.Operand)
                .WriteTo(frame);
        }

        return frame.Take();
    }

    /// <summary>A value as <c>=text</c>, a number as itself, and any other outcome by its name.</summary>
    public static string[] Results(ShardReply reply)
    {
        Assert.True(reply.Status == ReplyStatus.Served, reply.ToString());
        List<string> results = [];
        for (var reader = new ByteReader(reply.Payload); !reader.AtEnd;)
        {
            OperationResult result = OperationResult.Read(ref reader);
            results.Add(result.Outcome switch
            {
                Outcome.Value => "=" + Encoding.UTF8.GetString(result.Value),
                Outcome.Entry => $"={Encoding.UTF8.GetString(result.Value)} until {result.Number}",
                Outcome.Number => result.Number.ToString(CultureInfo.InvariantCulture),
                var other => other.ToString(),
            });
        }

        return [.. results];
    }
}
