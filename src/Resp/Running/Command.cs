using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>What a request comes to once its arguments have been checked.</summary>
internal abstract class Command
{
    /// <summary>About what a command takes beside its request, for each of its keys.</summary>
    public const int BytesPerKey = 256;

    /// <summary>Null until it has run.</summary>
    public abstract Reply? Reply { get; }

    /// <summary>What its reply takes of the connection's allowance until it is written.</summary>
    public virtual long HeldBytes => 0;
}

/// <summary>A command that needs nothing from the table.</summary>
internal sealed class Answer(Reply reply) : Command
{
    public static Answer Ok { get; } = new(Reply.Ok);

    public override Reply Reply => reply;

    public static Answer Error(string text) => new(Reply.Error(text));
}

/// <summary>A command that waits for all before it on its connection, and that all after it wait for.</summary>
internal sealed class TableCommand(Func<CancellationToken, Task<Reply>> run) : Command
{
    private volatile Reply? _reply;

    public override Reply? Reply => _reply;

    public async Task RunAsync(CancellationToken cancellationToken)
    {
        try
        {
            _reply = await run(cancellationToken);
        }
        catch (Exception error) when (error is DistCuckooException or RespException)
        {
            _reply = Failures.ReplyTo(error);
        }
    }
}

/// <summary>A command that is one for each of its keys, and no transaction.</summary>
internal sealed class ManyKeysCommand(KeyCommand[] parts, Func<Reply[], Reply> combine) : Command
{
    private int _answered;

    public KeyCommand[] Parts => parts;

    public override Reply? Reply
    {
        get
        {
            while (_answered < parts.Length && parts[_answered].Reply is not null)
            {
                _answered++;
            }

            return _answered < parts.Length ? null : Combine(Array.ConvertAll(parts, part => part.Reply!));
        }
    }

    public override long HeldBytes => parts.Sum(part => part.HeldBytes);

    public Reply Combine(Reply[] replies) => replies.OfType<ErrorReply>().ToArray() switch
    {
        [] => combine(replies),
        var errors => Failures.OfParts(errors, replies.Length),
    };
}
