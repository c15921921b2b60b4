using System.Globalization;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;
using DistCuckoo.Views;

namespace DistCuckoo.Resp.Commands;

/// <summary>The commands on the whole table. Each goes shard by shard, and sees no one instant.</summary>
internal static class KeyspaceCommands
{
    /// <summary>Bounds the work of one SCAN that finds few keys.</summary>
    private const int MostPages = 32;

    public static TableCommand Scan(Request request, Session session)
    {
        if (!long.TryParse(request[1].Span, NumberStyles.None, CultureInfo.InvariantCulture, out long cursor))
        {
            throw new RespException("ERR invalid cursor");
        }

        (ReadOnlyMemory<byte> pattern, long count, bool wantsStrings) = ("*"u8.ToArray(), 10, true);
        for (int i = 2; i < request.Count; i += 2)
        {
            switch (i + 1 < request.Count ? request.Word(i) : null)
            {
                case "MATCH":
                    pattern = request[i + 1];
                    break;
                case "COUNT" when request.Integer(i + 1) > 0:
                    count = request.Integer(i + 1);
                    break;
                case "TYPE":
                    wantsStrings = request.Is(i + 1, "string");
                    break;
                default:
                    throw RespException.Syntax;
            }
        }

        var glob = new Glob(pattern.Span);
        return new(async cancellationToken =>
        {
            List<Reply> found = [];
            long next = wantsStrings ? cursor : 0;
            for (int page = 0; wantsStrings && (page == 0 || next != 0) && page < MostPages && found.Count < count; page++)
            {
                (List<Key> keys, next) = await session.Table.ScanPageAsync(next, glob.Prefix, cancellationToken);
                found.AddRange(keys.Where(key => glob.Matches(key.Span)).Select(key => Reply.Bulk(key.Memory)));
            }

            Reply reply = Reply.Array(Reply.Bulk($"{next}"), Reply.Array(found));
            session.Allowance.Demand(reply.Bytes);
            return reply;
        });
    }

    public static TableCommand Keys(Request request, Session session)
    {
        var glob = new Glob(request[1].Span);
        return new(async cancellationToken =>
        {
            List<byte[]> found = [];
            long held = 0;
            try
            {
                await foreach (Key key in ((IPrefixScans)session.Table).ScanKeysAsync(glob.Prefix, cancellationToken))
                {
                    if (glob.Matches(key.Span))
                    {
                        session.Allowance.Demand(key.Length + Reply.ItemBytes);
                        session.Allowance.Take(key.Length + Reply.ItemBytes);
                        held += key.Length + Reply.ItemBytes;
                        found.Add(key.ToArray());
                    }
                }
            }
            finally
            {
                session.Allowance.Give(held);
            }

            return Reply.Values([.. found]);
        });
    }

    public static TableCommand Count(Session session) =>
        new(async cancellationToken => Reply.Integer(await session.Table.CountAsync(cancellationToken)));

    public static TableCommand Flush(Request request, Session session)
    {
        if (request.Count > 2 || (request.Count == 2 && request.Word(1) is not ("SYNC" or "ASYNC")))
        {
            throw RespException.Syntax;
        }

        return new(async cancellationToken =>
        {
            try
            {
                await session.Table.DeleteByPrefixAsync(default, cancellationToken);
                return Reply.Ok;
            }
            catch (DistCuckooException error)
            {
                return Reply.Error($"{Failures.Unknown} Some keys may be gone. Flush again to finish. {error.Message}");
            }
        });
    }
}
