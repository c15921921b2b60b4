using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>A command on one key.</summary>
/// <param name="key">The key.</param>
/// <param name="apply">What it means. It may run several times, on fresh copies of the key, and only the last counts.</param>
/// <param name="shortcut">The one operation of the table that means the same, if there is one.</param>
internal sealed class KeyCommand(Key key, Func<Cell, Reply> apply, Shortcut? shortcut = null) : Command
{
    private volatile Reply? _reply;
    private long _heldBytes;

    public Key Key => key;

    public Func<Cell, Reply> Apply { get; private set; } = apply;

    public Shortcut? Shortcut { get; private set; } = shortcut;

    public override Reply? Reply => _reply;

    public override long HeldBytes => _heldBytes;

    /// <summary>Gives it another meaning, which no operation of the table has.</summary>
    public void Redefine(Func<Cell, Reply> meaning) => (Apply, Shortcut) = (meaning, null);

    public void Finish(Reply reply, Allowance allowance)
    {
        if ((_heldBytes = reply.Bytes) > 0)
        {
            allowance.Take(_heldBytes);
        }

        _reply = reply;
    }
}

/// <summary>An operation of the table, and the replies to its yes and no. A value or a number is its own reply.</summary>
internal sealed record Shortcut(
    OperationCode Code,
    Reply Yes,
    Reply No,
    ReadOnlyMemory<byte> Value = default,
    long Number = 0,
    ReadOnlyMemory<byte> Expected = default)
{
    public bool IsWrite => Operation.IsWrite(Code);

    public Reply ReplyTo(in OperationResult result, Allowance allowance) => result.Outcome switch
    {
        Outcome.Value => allowance.Fits(result.Value.Length) ? Reply.Bulk(result.Value.ToArray()) : Failures.NoRoom,
        Outcome.Number => Reply.Integer(result.Number),
        Outcome.Yes => Yes,
        _ => No,
    };
}
