using System.Collections.Frozen;
using System.Text;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;
using static DistCuckoo.Resp.Commands.CommandKind;

namespace DistCuckoo.Resp.Commands;

internal enum CommandKind
{
    Read,
    Write,

    /// <summary>It has no key and no effect, so a transaction may hold it.</summary>
    Plain,

    /// <summary>It is about the connection or the whole table, so a transaction may not.</summary>
    Server,

    /// <summary>It runs at once, even within a transaction.</summary>
    Control,
}

/// <param name="Name">In lower case.</param>
/// <param name="Arity">How many words it has, with its name, or if negative how many at least.</param>
/// <param name="Kind">What it touches.</param>
/// <param name="Parse">Checks the arguments, and throws a <see cref="RespException"/> at a bad one.</param>
/// <param name="KeyStep">For a command on many keys, how far apart they stand.</param>
internal sealed record CommandSpec(
    string Name, int Arity, CommandKind Kind, Func<Request, Session, Command> Parse, int KeyStep = 0);

/// <summary>Every command that the port knows.</summary>
internal static class CommandTable
{
    private const int LongestName = 16;

    public static IReadOnlyList<CommandSpec> All { get; } =
    [
        new("get", 2, Read, (request, _) => StringCommands.Get(request.Key(1))),
        new("mget", -2, Read, StringCommands.GetMany, KeyStep: 1),
        new("getdel", 2, Write, (request, _) => StringCommands.GetAndDelete(request)),
        new("getex", -2, Write, (request, _) => ExpiryCommands.GetAndExpire(request)),
        new("strlen", 2, Read, (request, _) => StringCommands.Length(request)),
        new("getrange", 4, Read, (request, _) => StringCommands.GetRange(request)),
        new("substr", 4, Read, (request, _) => StringCommands.GetRange(request)),
        new("setrange", 4, Write, (request, _) => StringCommands.SetRange(request)),
        new("append", 3, Write, (request, _) => StringCommands.Append(request)),
        new("digest", 2, Read, (request, _) => StringCommands.Digest(request)),

        new("set", -3, Write, (request, _) => SetCommands.Set(request)),
        new("setnx", 3, Write, (request, _) => SetCommands.SetIfAbsent(request)),
        new("setex", 4, Write, (request, _) => SetCommands.SetExpiring(request, TimeForm.Seconds)),
        new("psetex", 4, Write, (request, _) => SetCommands.SetExpiring(request, TimeForm.Milliseconds)),
        new("getset", 3, Write, (request, _) => SetCommands.GetAndSet(request)),
        new("mset", -3, Write, (request, _) => SetCommands.SetMany(request), KeyStep: 2),

        new("incr", 2, Write, (request, _) => CounterCommands.Add(request, 1)),
        new("decr", 2, Write, (request, _) => CounterCommands.Add(request, -1)),
        new("incrby", 3, Write, (request, _) => CounterCommands.Add(request, request.Integer(2))),
        new("decrby", 3, Write, (request, _) => CounterCommands.Subtract(request)),
        new("incrbyfloat", 3, Write, (request, _) => CounterCommands.AddFraction(request)),

        new("del", -2, Write, (request, _) => KeyCommands.Delete(request), KeyStep: 1),
        new("unlink", -2, Write, (request, _) => KeyCommands.Delete(request), KeyStep: 1),
        new("delex", -2, Write, (request, _) => KeyCommands.DeleteOnCondition(request)),
        new("delifeq", 3, Write, (request, _) => KeyCommands.DeleteIf(request.Key(1), new(Test.Equal, request[2]))),
        new("exists", -2, Read, (request, _) => KeyCommands.Exists(request), KeyStep: 1),
        new("touch", -2, Read, (request, _) => KeyCommands.Exists(request), KeyStep: 1),
        new("type", 2, Read, (request, _) => KeyCommands.Type(request)),

        new("expire", -3, Write, (request, _) => ExpiryCommands.Expire(request, TimeForm.Seconds)),
        new("pexpire", -3, Write, (request, _) => ExpiryCommands.Expire(request, TimeForm.Milliseconds)),
        new("expireat", -3, Write, (request, _) => ExpiryCommands.Expire(request, TimeForm.UnixSeconds)),
        new("pexpireat", -3, Write, (request, _) => ExpiryCommands.Expire(request, TimeForm.UnixMilliseconds)),
        new("ttl", 2, Read, (request, _) => ExpiryCommands.Tell(request, TimeForm.Seconds)),
        new("pttl", 2, Read, (request, _) => ExpiryCommands.Tell(request, TimeForm.Milliseconds)),
        new("expiretime", 2, Read, (request, _) => ExpiryCommands.Tell(request, TimeForm.UnixSeconds)),
        new("pexpiretime", 2, Read, (request, _) => ExpiryCommands.Tell(request, TimeForm.UnixMilliseconds)),
        new("persist", 2, Write, (request, _) => ExpiryCommands.Persist(request)),

        new("scan", -2, Server, KeyspaceCommands.Scan),
        new("keys", 2, Server, KeyspaceCommands.Keys),
        new("dbsize", 1, Server, (_, session) => KeyspaceCommands.Count(session)),
        new("flushdb", -1, Server, KeyspaceCommands.Flush),
        new("flushall", -1, Server, KeyspaceCommands.Flush),

        new("watch", -2, Control, (request, session) => session.Transaction.Watch(request), KeyStep: 1),
        new("unwatch", 1, Plain, (_, session) => session.Transaction.Unwatch()),
        new("multi", 1, Control, (_, session) => session.Transaction.Open()),
        new("exec", 1, Control, (_, session) => session.Transaction.Execute()),
        new("discard", 1, Control, (_, session) => session.Transaction.Discard()),

        new("hello", -1, Server, ConnectionCommands.Hello),
        new("auth", -2, Server, ConnectionCommands.Auth),
        new("client", -2, Server, ConnectionCommands.Client),
        new("ping", -1, Plain, (request, _) => ConnectionCommands.Ping(request)),
        new("echo", 2, Plain, (request, _) => new Answer(Reply.Bulk(request[1]))),
        new("select", 2, Plain, (request, _) => ConnectionCommands.Select(request)),
        new("quit", -1, Control, (_, session) => ConnectionCommands.Quit(session)),
        new("reset", 1, Control, (_, session) => ConnectionCommands.Reset(session)),

        new("info", -1, Server, ServerCommands.Info),
        new("command", -1, Server, ServerCommands.Commands),
        new("config", -2, Server, (request, _) => ServerCommands.Config(request)),
        new("time", 1, Plain, (_, _) => ServerCommands.Time()),
    ];

    private static FrozenDictionary<string, CommandSpec>.AlternateLookup<ReadOnlySpan<char>> ByName { get; } =
        All.ToFrozenDictionary(spec => spec.Name, StringComparer.Ordinal).GetAlternateLookup<ReadOnlySpan<char>>();

    public static CommandSpec? Find(ReadOnlySpan<byte> name)
    {
        Span<char> lower = stackalloc char[LongestName];
        return Ascii.ToLower(name, lower, out int length) == System.Buffers.OperationStatus.Done
            && ByName.TryGetValue(lower[..length], out CommandSpec? spec)
            ? spec
            : null;
    }
}
