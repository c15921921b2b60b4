using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>
/// Runs a connection's commands on one key, in order and in as few commits as it can. Those with a shortcut go as the
/// table's own operations. The rest are worked out on a copy of the key, which a compare-and-swap then stores.
/// </summary>
internal sealed class KeyRunner(DistCuckooClient table, Turns turns, Allowance allowance)
{
    private static readonly Reply Contended =
        Reply.Error("TRYAGAIN The key kept changing under this command until its time ran out. Nothing was written.");

    /// <summary>Gives every command its reply.</summary>
    public Task RunAsync(List<KeyCommand> commands) =>
        EndOfGroup(commands, 0) == commands.Count ? RunGroupAsync(commands) : RunMixedAsync(commands);

    /// <summary>A group is writes with shortcuts, or reads with the same one, or commands without any.</summary>
    private static int EndOfGroup(List<KeyCommand> commands, int start)
    {
        Shortcut? first = commands[start].Shortcut;
        int end = start + 1;
        while (end < commands.Count && commands[end].Shortcut is var next
            && (first?.Code == next?.Code || (first is { IsWrite: true } && next is { IsWrite: true })))
        {
            end++;
        }

        return end;
    }

    private async Task RunMixedAsync(List<KeyCommand> commands)
    {
        // Reads and writes in turn would cost a commit for each write, so try them all in one swap first.
        if (EndOfGroup(commands, EndOfGroup(commands, 0)) < commands.Count && await TrySwapAsync(commands) == Swap.Settled)
        {
            return;
        }

        for (int start = 0, end; start < commands.Count; start = end)
        {
            end = EndOfGroup(commands, start);
            await RunGroupAsync(commands[start..end]);
        }
    }

    private Task RunGroupAsync(List<KeyCommand> group)
    {
        if (group[0].Shortcut is not { } shortcut)
        {
            return SwapAsync(group);
        }

        var run = new ShortcutRun(group, allowance);
        return shortcut.IsWrite && turns.Passed(group[0].Key) is { IsCompleted: false } others
            ? RunAfterAsync(others, run)
            : run.RunAsync(table.Dispatcher);
    }

    private async Task RunAfterAsync(Task others, ShortcutRun run)
    {
        await others;
        await run.RunAsync(table.Dispatcher);
    }

    private async Task SwapAsync(List<KeyCommand> group)
    {
        long deadline = table.Cluster.NewDeadline();
        Swap swap = turns.Passed(group[0].Key).IsCompleted ? await TrySwapAsync(group) : Swap.Lost;
        if (swap == Swap.Lost)
        {
            await turns.TakeAsync(group[0].Key, async () =>
            {
                while (swap == Swap.Lost && table.Cluster.Machine.Milliseconds < deadline)
                {
                    swap = await TrySwapAsync(group);
                }
            });
        }

        if (swap == Swap.Lost)
        {
            group.ForEach(command => command.Finish(Contended, allowance));
        }
        else if (swap == Swap.TooLarge)
        {
            foreach (KeyCommand command in group)
            {
                await SwapAsync([command]);
            }
        }
    }

    private async Task<Swap> TrySwapAsync(List<KeyCommand> commands)
    {
        Key key = commands[0].Key;
        long held = 0;
        try
        {
            TableEntry? read = await table.GetEntryAsync(key);
            var cell = new Cell(read, DateTimeOffset.UtcNow.ToUnixTimeMilliseconds(), allowance);
            List<Reply> replies = commands.ConvertAll(command => command.Apply(cell));
            bool changes = cell.Writes > 0 && !cell.Holds(read);
            long needed = replies.Sum(reply => reply.Bytes) + (changes ? cell.SpentBytes + (read?.Value.Length ?? 0) : 0);
            if (needed > 0)
            {
                allowance.Demand(needed);
                allowance.Take(held = needed);
            }

            if (changes && !await table.CompareAndSwapAsync(key, read, cell.Entry))
            {
                return Swap.Lost;
            }

            for (int i = 0; i < commands.Count; i++)
            {
                commands[i].Finish(replies[i], allowance);
            }
        }
        catch (Exception error) when (error is RespException or MemoryLimitException && commands.Count > 1)
        {
            return Swap.TooLarge;
        }
        catch (Exception error) when (error is RespException or DistCuckooException or ObjectDisposedException)
        {
            Reply failure = Failures.ReplyTo(error);
            commands.ForEach(command => command.Finish(failure, allowance));
        }
        finally
        {
            allowance.Give(held);
        }

        return Swap.Settled;
    }

    private enum Swap
    {
        /// <summary>Every command has its reply.</summary>
        Settled,

        /// <summary>The key changed after it was read.</summary>
        Lost,

        /// <summary>There is no room for all of the commands together.</summary>
        TooLarge,
    }
}
