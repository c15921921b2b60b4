using DistCuckoo.Batching;
using DistCuckoo.Errors;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>
/// Sends the shortcuts of commands on one key: writes in order, to share a commit, or one read that answers all its like.
/// Separate reads could overtake each other, and show the key going back in time.
/// </summary>
internal sealed class ShortcutRun(List<KeyCommand> commands, Allowance allowance) : KeyRun
{
    private readonly TaskCompletionSource _done = new();
    private readonly bool _isWrite = commands[0].Shortcut!.IsWrite;
    private int _unanswered;
    private volatile bool _hasFailed;

    public Task RunAsync(Dispatcher dispatcher)
    {
        _ = SubmitAsync(dispatcher, _unanswered = _isWrite ? commands.Count : 1);
        return _done.Task;
    }

    public override void Complete(int index, in OperationResult result)
    {
        for (int i = index; i < (_isWrite ? index + 1 : commands.Count); i++)
        {
            commands[i].Finish(commands[i].Shortcut!.ReplyTo(result, allowance), allowance);
        }

        CountDown();
    }

    public override void Fail(int index, Failure failure)
    {
        Reply reply = Failures.ReplyTo(failure);
        for (int i = index; i < (_isWrite ? index + 1 : commands.Count); i++)
        {
            commands[i].Finish(reply, allowance);
        }

        _hasFailed = true;
        CountDown();
    }

    protected override Operation OperationAt(int index)
    {
        Shortcut shortcut = commands[index].Shortcut!;
        return new(shortcut.Code, commands[index].Key.Span, shortcut.Value.Span, shortcut.Number, shortcut.Expected.Span);
    }

    private void CountDown()
    {
        if (Interlocked.Decrement(ref _unanswered) > 0)
        {
            return;
        }

        if (_hasFailed)
        {
            // What follows may add to the very queue whose lock this thread holds.
            _ = Task.Run(_done.SetResult);
        }
        else
        {
            _done.SetResult();
        }
    }
}
