using System.Runtime.InteropServices;

namespace DistCuckoo.Silo;

/// <summary>
/// The signals that stop a silo. They are handled for the rest of the process's life, so none is lost between two hosts, and a
/// late one does not spoil a clean exit.
/// </summary>
internal static class StopSignals
{
    // 128 and the signal's number, as shells report them.
    private const int Interrupted = 130;
    private const int Terminated = 143;

    private static readonly CancellationTokenSource Stopping = new();

    /// <summary>A registration that is collected stops working.</summary>
    private static readonly List<PosixSignalRegistration> Registrations = [];
    private static int _orders;

    /// <summary>Call once.</summary>
    public static CancellationToken Listen()
    {
        Registrations.Add(PosixSignalRegistration.Create(PosixSignal.SIGTERM, signal => Order(signal, Terminated)));
        Registrations.Add(PosixSignalRegistration.Create(PosixSignal.SIGINT, signal => Order(signal, Interrupted)));

        // Never a second order: a terminal that closes sends it twice, and systemd can send it right after SIGTERM.
        Registrations.Add(PosixSignalRegistration.Create(PosixSignal.SIGHUP, Stop));
        return Stopping.Token;
    }

    private static void Order(PosixSignalContext signal, int exitCode)
    {
        // A second order ends the process, which is only a crash. The signal's default action would not end process 1.
        if (Interlocked.Increment(ref _orders) > 1)
        {
            Environment.Exit(exitCode);
        }

        Stop(signal);
    }

    private static void Stop(PosixSignalContext signal)
    {
        signal.Cancel = true;
        _ = Stopping.CancelAsync();
    }
}
