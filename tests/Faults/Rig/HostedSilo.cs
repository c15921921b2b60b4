using System.Globalization;

namespace DistCuckoo.Faults.Rig;

/// <summary>A real silo process on a host of its own, with default ports. Its starts take the programs in turn.</summary>
internal sealed class HostedSilo(Host host, string[] programs, string[] flags) : IDisposable
{
    public const int GatewayPort = 30000;

    public const int RedisPort = 6379;

    /// <summary>What it logs when it has been given up for dead.</summary>
    public const string Rejoining = "will join again";

    private readonly Lock _lock = new();
    private TimeSpan _skew;
    private int _starts;
    private volatile string _earlierRuns = "";
    private volatile ChildProcess? _process;

    public static string? FakeTimeLibrary { get; } = Directory.GetDirectories("/usr/lib").Append("/usr/lib").Append("/usr/lib64")
        .Select(folder => Path.Combine(folder, "faketime", "libfaketime.so.1")).FirstOrDefault(File.Exists);

    public Host Host => host;

    public string Gateway => $"{host.Address}:{GatewayPort}";

    public bool IsSkewed => _skew != default;

    public bool IsStarted => _process is not null;

    /// <summary>It ended without being told to, which no fault should make it do.</summary>
    public bool HasDied
    {
        get
        {
            lock (_lock)
            {
                return _process is { HasExited: true } && !RestartIfStoreWasSlow();
            }
        }
    }

    public string Log => _earlierRuns + _process?.Output;

    /// <summary>The wall-clock time on this run's last line of log.</summary>
    public DateTimeOffset LastLogged => _process.Output.Split('\n').Where(line => line.StartsWith("20", StringComparison.Ordinal))
        .Select(line => DateTimeOffset.Parse(line.Split(' ')[0], CultureInfo.InvariantCulture)).Last();

    /// <summary>Starts it, with its wall clock set apart until the next start. The monotonic clock stays true.</summary>
    public void Start(TimeSpan skew = default)
    {
        _skew = skew;
        Dictionary<string, string> variables = skew == default ? [] : new()
        {
            ["LD_PRELOAD"] = FakeTimeLibrary,
            ["FAKETIME"] = $"{skew.TotalSeconds:+0;-0}",
            ["FAKETIME_DONT_FAKE_MONOTONIC"] = "1",
            ["FAKETIME_FORCE_MONOTONIC_FIX"] = "0",
        };

        // Not a flag, which release 1 would refuse.
        variables["DISTCUCKOO_REDIS_PORT"] = $"{RedisPort}";
        string program = programs[_starts++ % programs.Length];
        _process = new ChildProcess(
            [.. host.Enter, "dotnet", program, "--advertise", host.Address, "--insecure", .. flags], variables);
    }

    public void Kill()
    {
        lock (_lock)
        {
            _process.Kill();
            End("killed");
        }
    }

    public async Task TerminateAsync()
    {
        int exitCode = await _process.TerminateAsync();
        lock (_lock)
        {
            End("terminated");
        }

        Expect.That(exitCode == 0, $"Silo {this} exited with {exitCode} after SIGTERM.");
    }

    public void Pause() => _process.Pause();

    public void Resume() => _process.Resume();

    /// <summary>
    /// A silo that cannot reach the store at its first start exits, for its supervisor to try again. On a starved machine
    /// that can happen without any fault.
    /// </summary>
    public bool RestartIfStoreWasSlow()
    {
        lock (_lock)
        {
            if (_process is not { HasExited: true })
            {
                return false;
            }

            // Waits for the rest of its output.
            _process.Kill();
            if (_process.Output.Contains("is serving") || !_process.Output.Contains("Cannot use the store"))
            {
                return false;
            }

            End("could not start");
            Start(_skew);
            return true;
        }
    }

    public void Dispose()
    {
        _process?.Dispose();
        host.Dispose();
    }

    public override string ToString() => host.Address;

    private void End(string how)
    {
        _earlierRuns += $"{_process.Output}{DateTime.UtcNow:O} ---- {how}\n";
        _process.Dispose();
        _process = null;
    }
}
