using DistCuckoo.Grains.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Hosting;

/// <summary>Blocking work that a silo does again and again.</summary>
internal interface IChore
{
    string Name { get; }

    TimeSpan Period { get; }

    void Run();
}

/// <summary>Runs a chore on a thread of its own, so that neither a busy thread pool nor another chore can delay it.</summary>
internal sealed class ChoreThread(IChore chore, ILogger logger)
{
    private readonly object _signal = new();
    private Task _ended = Task.CompletedTask;
    private bool _woken;
    private bool _stopped;

    public void Start()
    {
        using (ExecutionContext.SuppressFlow())
        {
            _ended = Blocking.Run(Loop);
        }
    }

    /// <summary>Runs the chore now, or once more if it is running.</summary>
    public void Wake()
    {
        lock (_signal)
        {
            _woken = true;
            Monitor.Pulse(_signal);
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
        Thread.CurrentThread.Name = "DistCuckoo " + chore.Name;
        for (bool failing = false; !Volatile.Read(ref _stopped); Sleep())
        {
            try
            {
                chore.Run();
                if (failing)
                {
                    logger.ChoreResumed(chore.Name);
                }

                failing = false;
            }
            catch (Exception error)
            {
                if (!failing && error is not OperationCanceledException)
                {
                    logger.ChoreFailed(chore.Name, error.Message, error is StoreException or DamageException ? null : error);
                }

                failing = true;
            }
        }
    }

    private void Sleep()
    {
        lock (_signal)
        {
            if (!_woken)
            {
                Monitor.Wait(_signal, chore.Period);
            }

            _woken = false;
        }
    }
}
