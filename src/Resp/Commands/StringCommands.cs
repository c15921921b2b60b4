using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>The commands that read a value, or change a part of it.</summary>
internal static class StringCommands
{
    /// <summary>From this many keys, an MGET gains more as one batch than it loses by having the connection to itself.</summary>
    private const int WideKeys = 64;

    private static readonly Shortcut Read = new(OperationCode.Get, Reply.Null, Reply.Null);
    private static readonly Reply TooLong = Reply.Error("ERR string exceeds maximum allowed size (16 MiB)");

    public static KeyCommand Get(Key key) => new(key, static cell => cell.ValueOrNull, Read);

    public static Command GetMany(Request request, Session session)
    {
        Key[] keys = request.Keys();
        return keys.Length < WideKeys || session.Transaction.IsActive
            ? new ManyKeysCommand(Array.ConvertAll(keys, Get), replies => Reply.Array(replies))
            : new TableCommand(_ => new WideRead(keys, session.Allowance).ReadAsync(session.Table.Dispatcher));
    }

    public static KeyCommand GetAndDelete(Request request) => new(request.Key(1), static cell =>
    {
        Reply old = cell.ValueOrNull;
        cell.Delete();
        return old;
    });

    public static KeyCommand Length(Request request) => new(request.Key(1), static cell => Reply.Integer(cell.Value.Length));

    public static KeyCommand Digest(Request request) =>
        new(request.Key(1), static cell => cell.Exists ? Reply.Bulk(Condition.DigestOf(cell.Value)) : Reply.Null);

    public static KeyCommand GetRange(Request request)
    {
        (long first, long last) = (request.Integer(2), request.Integer(3));
        return new(request.Key(1), cell =>
        {
            int length = cell.Value.Length;
            long from = Math.Max(0, first < 0 ? length + first : first);
            long to = Math.Min(length - 1, Math.Max(0, last < 0 ? length + last : last));
            return Reply.Bulk(from > to || (last < first && first < 0) ? [] : cell.Copy((int)from..((int)to + 1)));
        });
    }

    public static KeyCommand SetRange(Request request)
    {
        long offset = request.Integer(2);
        return offset < 0
            ? throw new RespException("ERR offset is out of range")
            : new(request.Key(1), cell =>
                request[3].IsEmpty ? Reply.Integer(cell.Value.Length) : Patch(cell, offset, request[3]));
    }

    public static KeyCommand Append(Request request) => new(request.Key(1), cell => Patch(cell, cell.Value.Length, request[2]));

    private static Reply Patch(Cell cell, long offset, ReadOnlyMemory<byte> patch)
    {
        if (offset > Limits.ValueBytes - patch.Length)
        {
            return TooLong;
        }

        byte[] value = new byte[Math.Max(cell.Value.Length, offset + patch.Length)];
        cell.Value.CopyTo(value);
        patch.CopyTo(value.AsMemory((int)offset));
        cell.Set(value);
        return Reply.Integer(value.Length);
    }
}
