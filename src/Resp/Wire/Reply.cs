using System.Text;

namespace DistCuckoo.Resp.Wire;

/// <summary>A reply, before it is known whether it goes out as RESP2 or RESP3.</summary>
internal abstract class Reply
{
    /// <summary>About what an item of an array takes beside its bytes.</summary>
    public const int ItemBytes = 32;

    public static Reply Ok { get; } = Status("OK");

    public static Reply Zero { get; } = new IntegerReply(0);

    public static Reply One { get; } = new IntegerReply(1);

    public static Reply Null { get; } = new NullReply('$');

    public static Reply NullArray { get; } = new NullReply('*');

    /// <summary>About how much memory it keeps, if that can be much.</summary>
    public virtual long Bytes => 0;

    public static Reply Status(string text) => new LineReply('+', text);

    public static Reply Error(string text) => new ErrorReply(text);

    public static Reply Integer(long number) => new IntegerReply(number);

    public static Reply Bulk(ReadOnlyMemory<byte> value) => new BulkReply(value);

    public static Reply Bulk(string text) => new BulkReply(Encoding.Latin1.GetBytes(text));

    /// <summary>Text that a terminal should show as it is.</summary>
    public static Reply Verbatim(string text) => new VerbatimReply(Encoding.Latin1.GetBytes("txt:" + text));

    public static Reply Array(params IReadOnlyList<Reply> items) => new ListReply('*', items);

    public static Reply Set(params IReadOnlyList<Reply> items) => new ListReply('~', items);

    public static Reply Map(params IEnumerable<(string Name, Reply Value)> pairs) =>
        new ListReply('%', [.. pairs.SelectMany(pair => new[] { Bulk(pair.Name), pair.Value })]);

    /// <summary>An array of strings and nulls, without an object for each.</summary>
    public static Reply Values(byte[]?[] values) => new ValuesReply(values);

    public abstract void WriteTo(ref ReplyWriter writer);

    private sealed class NullReply(char type) : Reply
    {
        public override void WriteTo(ref ReplyWriter writer) => writer.Null(type);
    }

    private sealed class IntegerReply(long number) : Reply
    {
        public override void WriteTo(ref ReplyWriter writer) => writer.Header(':', number);
    }

    private sealed class BulkReply(ReadOnlyMemory<byte> value) : Reply
    {
        public override long Bytes => value.Length;

        public override void WriteTo(ref ReplyWriter writer) => writer.Bulk(value.Span);
    }

    private sealed class VerbatimReply(byte[] labelled) : Reply
    {
        public override long Bytes => labelled.Length;

        public override void WriteTo(ref ReplyWriter writer) =>
            writer.Bulk(labelled.AsSpan(writer.IsResp3 ? 0 : "txt:".Length), writer.IsResp3 ? '=' : '$');
    }

    private sealed class ListReply(char type, IReadOnlyList<Reply> items) : Reply
    {
        public override long Bytes => items.Sum(item => item.Bytes + ItemBytes);

        public override void WriteTo(ref ReplyWriter writer)
        {
            writer.Header(writer.IsResp3 ? type : '*', writer.IsResp3 && type == '%' ? items.Count / 2 : items.Count);
            foreach (Reply item in items)
            {
                item.WriteTo(ref writer);
            }
        }
    }

    private sealed class ValuesReply(byte[]?[] values) : Reply
    {
        public override void WriteTo(ref ReplyWriter writer)
        {
            writer.Header('*', values.Length);
            foreach (byte[]? value in values)
            {
                if (value is null)
                {
                    writer.Null();
                }
                else
                {
                    writer.Bulk(value);
                }
            }
        }
    }
}

/// <summary>Its text may repeat an argument, whose line breaks would otherwise pass for further replies.</summary>
internal class LineReply(char type, string text) : Reply
{
    private readonly byte[] _line = Encoding.Latin1.GetBytes($"{type}{text.Replace('\r', ' ').Replace('\n', ' ')}\r\n");

    public string Text => text;

    public override void WriteTo(ref ReplyWriter writer) => writer.Raw(_line);
}

internal sealed class ErrorReply(string text) : LineReply('-', text);
