using System.Security.Cryptography;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>
/// A connection's WATCH and MULTI. They are atomic because they keep to one key: EXEC is one command on that key, which runs
/// all that were queued on one copy of it.
/// </summary>
internal sealed class Transaction(Allowance allowance)
{
    private const string OneKey = "ERR a transaction and its WATCH must keep to one key, since DistCuckoo has none across keys";

    private const string AfterErrors = "EXECABORT Transaction discarded because of previous errors.";

    private const string AfterWatch =
        "EXECABORT Transaction discarded because an earlier WATCH was refused. To go on without it, send UNWATCH before MULTI.";

    /// <summary>About what a queued command takes for each of its words.</summary>
    private const int BytesPerWord = 128;

    private static readonly Answer Queued = new(Reply.Status("QUEUED"));

    private List<Command>? _queue;
    private long _queuedBytes;
    private Key? _key;
    private Watcher? _watcher;

    /// <summary>A WATCH or a queued command was refused, so EXEC must run nothing and give this error.</summary>
    private string? _spoilt;

    public bool IsOpen => _queue is not null;

    public bool IsActive => IsOpen || _watcher is not null;

    public Command Watch(Request request)
    {
        if (IsOpen)
        {
            return Answer.Error("ERR WATCH inside MULTI is not allowed");
        }

        // A client may have sent the rest already, and must not have it run unguarded. So a bad key spoils it too.
        string? before = _spoilt;
        _spoilt = AfterWatch;
        Key[] keys = request.Keys();
        if (keys.Any(key => key != keys[0]) || !Claim(keys[0]))
        {
            return Answer.Error(OneKey);
        }

        _spoilt = before;
        return _watcher is null ? new KeyCommand(_key!.Value, (_watcher = new Watcher()).Begin) : Answer.Ok;
    }

    /// <summary>Within MULTI it is only queued, and EXEC has checked the key by then.</summary>
    public Answer Unwatch() => IsOpen ? Answer.Ok : End(Answer.Ok);

    public Answer Open()
    {
        if (IsOpen)
        {
            return Answer.Error("ERR MULTI calls can not be nested");
        }

        _queue = [];
        return Answer.Ok;
    }

    public Answer Discard() => IsOpen ? End(Answer.Ok) : Answer.Error("ERR DISCARD without MULTI");

    public Answer Abort(string error) =>
        End(Answer.Error($"EXECABORT Transaction discarded because of: {error.Replace("ERR ", "")}"));

    public Answer Refuse(string error)
    {
        _spoilt ??= IsOpen ? AfterErrors : null;
        return Answer.Error(error);
    }

    public Answer Queue(Command command, Request request)
    {
        long bytes = request.Bytes + (request.Count * BytesPerWord);
        if (!PartsOf(command).All(part => Claim(part.Key)))
        {
            return Refuse(OneKey);
        }

        if (!allowance.Fits(bytes))
        {
            return Refuse(Allowance.Refusal);
        }

        allowance.Take(bytes);
        _queuedBytes += bytes;
        _queue!.Add(command);
        return Queued;
    }

    public Command Execute()
    {
        if (_queue is not { } queue)
        {
            return Answer.Error("ERR EXEC without MULTI");
        }

        Watcher? watcher = _watcher;
        return End<Command>(
            _spoilt is not null ? Answer.Error(_spoilt)
            : _key is not { } key ? new Answer(Reply.Array(queue.ConvertAll(command => command.Reply!)))
            : new KeyCommand(key, cell => watcher?.IsIntact(cell) == false
                ? Reply.NullArray
                : Reply.Array(queue.ConvertAll(command => Apply(command, cell)))));
    }

    /// <summary>Lets the watch see what a command outside the transaction sees of the key, and does to it.</summary>
    public Command Observe(Command command)
    {
        if (_watcher is { } watcher)
        {
            foreach (KeyCommand part in PartsOf(command).Where(part => part.Key == _key))
            {
                Func<Cell, Reply> apply = part.Apply;
                part.Redefine(cell => watcher.Observe(cell, apply));
            }
        }

        return command;
    }

    /// <summary>Forgets the watch and the queue, and returns <paramref name="last"/>.</summary>
    public T End<T>(T last)
    {
        allowance.Give(_queuedBytes);
        (_queue, _queuedBytes, _key, _watcher, _spoilt) = (null, 0, null, null, null);
        return last;
    }

    private static KeyCommand[] PartsOf(Command command) =>
        command switch { KeyCommand one => [one], ManyKeysCommand many => many.Parts, _ => [] };

    private static Reply Apply(Command command, Cell cell) => command switch
    {
        KeyCommand one => one.Apply(cell),
        ManyKeysCommand many => many.Combine(Array.ConvertAll(many.Parts, part => part.Apply(cell))),
        _ => command.Reply!,
    };

    private bool Claim(Key key) => (_key ??= key.ToArray()) == key;

    /// <summary>
    /// Keys have no versions, so a watch compares value and expiry. A change that was undone goes unnoticed only if the
    /// connection saw nothing of it. Only the key's lane calls this, and a command that runs again starts from its WATCH or
    /// from a real change.
    /// </summary>
    private sealed class Watcher
    {
        private (bool Exists, long ExpiresAt, UInt128 Hash)? _seen;

        public Reply Begin(Cell cell)
        {
            _seen = Fingerprint(cell);
            return Reply.Ok;
        }

        public bool IsIntact(Cell cell) => _seen == Fingerprint(cell);

        public Reply Observe(Cell cell, Func<Cell, Reply> apply)
        {
            int writes = cell.Writes;
            Reply reply = apply(cell);
            _seen = cell.Writes == writes && IsIntact(cell) ? _seen : null;
            return reply;
        }

        /// <summary>A hash, or every idle connection could keep a value of 16 MiB.</summary>
        private static (bool, long, UInt128) Fingerprint(Cell cell) =>
            (cell.Exists, cell.ExpiresAt, BitConverter.ToUInt128(SHA256.HashData(cell.Value.Span)));
    }
}
