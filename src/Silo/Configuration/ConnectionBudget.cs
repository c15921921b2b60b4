using System.Globalization;

namespace DistCuckoo.Silo.Configuration;

/// <summary>How many connections a silo accepts.</summary>
/// <param name="Clients">On the ports for clients, together.</param>
internal readonly record struct ConnectionBudget(int Clients)
{
    public const int Most = 1_000_000;

    private const int MostByDefault = 10_000;
    private const int LeastSide = 64;

    /// <summary>Descriptors for the runtime, which holds two for each assembly, the store, and calls to other silos.</summary>
    private const int Reserve = 512;

    /// <summary>By default, idle connections take no more than about an eighth of the memory.</summary>
    private const int MemoryEach = 256 * 1024;

    /// <summary>On the silo port, and again on the HTTP port.</summary>
    public int Side => Math.Max(LeastSide, Clients / 8);

    private int Descriptors => Reserve + Clients + (2 * Side);

    /// <param name="wanted">The operator's choice, or null.</param>
    /// <param name="descriptors">How many files the process may have open.</param>
    /// <param name="memory">How many bytes it may use.</param>
    /// <exception cref="SettingsException">The descriptors would run out first.</exception>
    public static ConnectionBudget Choose(int? wanted, long descriptors, long memory)
    {
        long spare = descriptors - Reserve;
        long fitting = Math.Min(Math.Min(spare - (2 * LeastSide), spare / 5 * 4), memory / MemoryEach);
        var budget = new ConnectionBudget(wanted ?? (int)Math.Clamp(fitting, LeastSide, MostByDefault));
        return wanted is null || budget.Descriptors <= descriptors ? budget : throw new SettingsException(
            $"--max-connections {wanted} needs {budget.Descriptors} open files, and this process may have {descriptors}. "
            + "Lower it, or raise `ulimit -n`.");
    }

    /// <summary>The runtime has raised the soft limit to the hard one. Only Linux tells it without a native call.</summary>
    public static long DescriptorLimit()
    {
        const string Limits = "/proc/self/limits";
        const string Label = "Max open files";
        string? line = File.Exists(Limits)
            ? File.ReadLines(Limits).FirstOrDefault(line => line.StartsWith(Label, StringComparison.Ordinal))
            : null;
        return long.TryParse(line?[Label.Length..].TrimStart().Split(' ')[0], CultureInfo.InvariantCulture, out long limit)
            ? limit
            : long.MaxValue;
    }
}
