using System.Runtime.InteropServices;

namespace DistCuckoo.Silo;

/// <summary>The signals that stop a silo. They belong to the process, so none is lost between two hosts.</summary>
internal sealed class StopSignals : IDisposable
{
    // 128 and the signal's number, as shells report them.
    private const int Interrupted = 130;
    private const int Terminated = 143;

    private readonly CancellationTokenSource _stop = new();
    private readonly PosixSignalRegistration[] _registrations;
    private int _orders;

    public StopSignals() => _registrations =
    [
        PosixSignalRegistration.Create(PosixSignal.SIGTERM, signal => Order(signal, Terminated)),
        PosixSignalRegistration.Create(PosixSignal.SIGINT, signal => Order(signal, Interrupted)),

        // Never a second order: a terminal that closes sends it twice, and systemd can send it right after SIGTERM.
        PosixSignalRegistration.Create(PosixSignal.SIGHUP, Stop),
    ];

    public CancellationToken Stopping => _stop.Token;

    public void Dispose()
    {
        Array.ForEach(_registrations, registration => registration.Dispose());
        _stop.Dispose();
    }

    private void Order(PosixSignalContext signal, int exitCode)
    {
        // A second order ends the process, which is only a crash. The signal's default action would not end process 1.
        if (Interlocked.Increment(ref _orders) > 1)
        {
            Environment.Exit(exitCode);
        }

        Stop(signal);
    }

    private void Stop(PosixSignalContext signal)
    {
        signal.Cancel = true;
        _ = _stop.CancelAsync();
    }
}
