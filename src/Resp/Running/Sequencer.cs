using System.Runtime.InteropServices;

namespace DistCuckoo.Resp.Running;

/// <summary>
/// Orders a connection's commands by key. The SDK does not order calls that overlap, and awaiting each command would cost a
/// commit apiece. So each key has a lane: what arrives while it is busy waits, and then runs together.
/// </summary>
/// <param name="runner">Runs what a lane has gathered.</param>
/// <param name="answered">Is told when commands have got their replies.</param>
/// <param name="failed">Is told of a fault after which some never will.</param>
internal sealed class Sequencer(KeyRunner runner, Action answered, Action<Exception> failed)
{
    private readonly Lock _lock = new();

    /// <summary>The keys that are busy or about to be, with the commands that wait.</summary>
    private readonly Dictionary<Key, List<KeyCommand>?> _lanes = [];

    /// <summary>The lanes that wait for <see cref="Start"/>. Only the connection's reader uses it.</summary>
    private readonly List<Key> _new = [];
    private int _commands;
    private TaskCompletionSource? _waiter;
    private int _awaitedCommands;

    public int CommandsUnderWay => Volatile.Read(ref _commands);

    public bool IsBusy(Key key)
    {
        if (CommandsUnderWay == 0)
        {
            return false;
        }

        lock (_lock)
        {
            return _lanes.ContainsKey(key);
        }
    }

    public void Add(KeyCommand command)
    {
        lock (_lock)
        {
            _commands++;
            (CollectionsMarshal.GetValueRefOrAddDefault(_lanes, command.Key, out bool exists) ??= new(1)).Add(command);
            if (!exists)
            {
                _new.Add(command.Key);
            }
        }
    }

    /// <summary>Call when no more commands are at hand, so that those which arrived together start together.</summary>
    public void Start()
    {
        foreach (Key key in _new)
        {
            _ = RunLaneAsync(key);
        }

        _new.Clear();
    }

    /// <summary>Starts what waits, and ends when at most this many commands are under way.</summary>
    public Task DrainAsync(int toCommands = 0)
    {
        Start();
        lock (_lock)
        {
            _awaitedCommands = toCommands;
            return _commands <= toCommands
                ? Task.CompletedTask
                : (_waiter = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    private async Task RunLaneAsync(Key key)
    {
        for (List<KeyCommand>? run = Next(key, ended: 0); run is not null; run = Next(key, run.Count))
        {
            try
            {
                await runner.RunAsync(run);
                answered();
            }
            catch (Exception error)
            {
                failed(error);
            }
        }
    }

    /// <summary>Takes the commands that wait in a lane, or closes it.</summary>
    private List<KeyCommand>? Next(Key key, int ended)
    {
        lock (_lock)
        {
            if ((_commands -= ended) <= _awaitedCommands)
            {
                _waiter?.SetResult();
                _waiter = null;
            }

            _lanes.Remove(key, out List<KeyCommand>? waiting);
            if (waiting is not null)
            {
                _lanes.Add(key, null);
            }

            return waiting;
        }
    }
}
