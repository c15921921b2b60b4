using DistCuckoo.Grains.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains;

/// <summary>Runs a chore on a thread of its own, so that neither a busy thread pool nor another chore can delay it.</summary>
internal sealed class ChoreThread(IChore chore, Machine machine, ILogger logger)
{
    private readonly object _signal = new();
    private Task _ended = Task.CompletedTask;
    private bool _woken;
    private bool _stopped;
    private volatile string? _problem;

    /// <summary>Why the latest run failed, or null.</summary>
    public string? Problem => _problem;

    public void Start() => _ended = machine.Start(chore.Name, Loop);

    /// <summary>Runs the chore now, or once more if it is running.</summary>
    public void Wake()
    {
        lock (_signal)
        {
            _woken = true;
            machine.Pulse(_signal);
        }
    }

    public Task StopAsync()
    {
        Volatile.Write(ref _stopped, true);
        Wake();
        return _ended;
    }

    private void Loop()
    {
        for (; !Volatile.Read(ref _stopped); Sleep())
        {
            try
            {
                chore.Run();
                _problem = null;
            }
            catch (OperationCanceledException)
            {
                // The silo is stopping.
            }
            catch (Exception error)
            {
                if (_problem is null && error is not (StoreException or DamageException))
                {
                    logger.Unexpected(chore.Name, error);
                }

                _problem = $"The {chore.Name} work fails. {error.Message}";
            }
        }
    }

    private void Sleep()
    {
        lock (_signal)
        {
            if (!_woken)
            {
                machine.WaitForPulse(_signal, chore.Period);
            }

            _woken = false;
        }
    }
}
