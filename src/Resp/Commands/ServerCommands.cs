using System.Text;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>What clients and tools ask about the server. They see one ordinary primary, whichever silo they reach.</summary>
internal static class ServerCommands
{
    /// <summary>The release whose replies these agree with. Clients choose their commands by it.</summary>
    public const string RedisVersion = "7.0.0";

    /// <summary>Clients send INFO to connect, which must work while a shard is away.</summary>
    private static readonly TimeSpan CountTime = TimeSpan.FromMilliseconds(500);

    /// <summary>The settings of Redis that say something true of this table.</summary>
    private static readonly (string Name, string Value)[] Settings =
    [
        ("appendfsync", "always"), ("appendonly", "yes"), ("databases", "1"), ("proto-max-bulk-len", $"{Limits.ValueBytes}"),
        ("save", ""), ("timeout", "0"),
    ];

    public static RespException BadSubcommand(Request request, params string[] known) => known.Contains(request.Word(1))
        ? RespException.Arity($"{request.Text(0)}|{request.Text(1)}".ToLowerInvariant())
        : new($"ERR unknown subcommand '{request.Text(1)}'. {request.Word(0)} has only {string.Join(", ", known)} here.");

    public static Answer Time()
    {
        (long seconds, long ticks) =
            Math.DivRem((DateTimeOffset.UtcNow - DateTimeOffset.UnixEpoch).Ticks, TimeSpan.TicksPerSecond);
        return new(Reply.Array(Reply.Bulk($"{seconds}"), Reply.Bulk($"{ticks / TimeSpan.TicksPerMicrosecond}")));
    }

    public static Answer Config(Request request)
    {
        if (!request.Is(1, "GET") || request.Count < 3)
        {
            throw BadSubcommand(request, "GET");
        }

        HashSet<(string Name, string Value)> found = [];
        for (int i = 2; i < request.Count; i++)
        {
            var glob = new Glob(Encoding.Latin1.GetBytes(request.Text(i).ToLowerInvariant()));
            found.UnionWith(Settings.Where(setting => glob.Matches(Encoding.ASCII.GetBytes(setting.Name))));
        }

        return new(Reply.Map(found.Select(setting => (setting.Name, Reply.Bulk(setting.Value)))));
    }

    public static Answer Commands(Request request, Session session)
    {
        Reply reply = (request.Count == 1 ? "INFO" : request.Word(1), request.Count) switch
        {
            ("INFO", <= 2) => Reply.Array([.. CommandTable.All.Select(Describe)]),
            ("INFO", <= 1024) => Reply.Array(
                [.. Enumerable.Range(2, request.Count - 2).Select(i => Describe(CommandTable.Find(request[i].Span)))]),
            ("COUNT", 2) => Reply.Integer(CommandTable.All.Count),
            ("LIST", 2) => Reply.Array([.. CommandTable.All.Select(spec => Reply.Bulk(spec.Name))]),
            ("DOCS", _) => Reply.Map(),
            _ => throw BadSubcommand(request, "COUNT", "DOCS", "INFO", "LIST"),
        };
        session.Allowance.Demand(reply.Bytes);
        return new(reply);
    }

    public static TableCommand Info(Request request, Session session) => new(async cancellationToken =>
    {
        Backend backend = session.Backend;
        HashSet<string> asked = [.. Enumerable.Range(1, request.Count - 1).Select(request.Word)];
        (string Name, string[] Lines)[] sections =
        [
            ("Server",
            [
                $"redis_version:{RedisVersion}", "redis_mode:standalone", "server_name:distcuckoo",
                $"distcuckoo_version:{typeof(Backend).Assembly.GetName().Version!.ToString(3)}",
                $"process_id:{Environment.ProcessId}",
                $"uptime_in_seconds:{(long)(DateTimeOffset.UtcNow - backend.StartedAt).TotalSeconds}",
            ]),
            ("Clients", [$"connected_clients:{backend.Connections}", "blocked_clients:0"]),
            ("Memory", [$"used_memory_rss:{Environment.WorkingSet}"]),
            ("Persistence", ["loading:0", "aof_enabled:1"]),
            ("Stats", [$"total_connections_received:{backend.ConnectionsMade}"]),
            ("Replication", ["role:master", "connected_slaves:0"]),
            ("Cluster", ["cluster_enabled:0"]),
            ("Keyspace", IsWanted("Keyspace") ? await CountKeysAsync(session.Table, cancellationToken) : []),
        ];
        return Reply.Verbatim(string.Join("\r\n", sections.Where(section => IsWanted(section.Name))
            .Select(section => string.Concat(section.Lines.Prepend($"# {section.Name}").Select(line => line + "\r\n")))));

        bool IsWanted(string name) =>
            asked.Count == 0 || asked.Overlaps([name.ToUpperInvariant(), "ALL", "DEFAULT", "EVERYTHING"]);
    });

    private static async Task<string[]> CountKeysAsync(DistCuckooClient table, CancellationToken cancellationToken)
    {
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        patience.CancelAfter(CountTime);
        try
        {
            return await table.CountAsync(patience.Token) is > 0 and var keys ? [$"db0:keys={keys}"] : [];
        }
        catch (Exception error) when (error is DistCuckooException or OperationCanceledException)
        {
            return ["# The keys could not be counted in time."];
        }
    }

    private static Reply Describe(CommandSpec? spec)
    {
        if (spec is null)
        {
            return Reply.Null;
        }

        int firstKey = spec.Kind is CommandKind.Read or CommandKind.Write || spec.KeyStep > 0 ? 1 : 0;
        return Reply.Array(
            Reply.Bulk(spec.Name),
            Reply.Integer(spec.Arity),
            spec.Kind switch
            {
                CommandKind.Read => Reply.Set(Reply.Status("readonly")),
                CommandKind.Write => Reply.Set(Reply.Status("write")),
                _ => Reply.Set(),
            },
            Reply.Integer(firstKey),
            Reply.Integer(spec.KeyStep > 0 ? -1 : firstKey),
            Reply.Integer(Math.Max(firstKey, spec.KeyStep)),
            Reply.Set(),
            Reply.Set(),
            Reply.Set(),
            Reply.Set());
    }
}
