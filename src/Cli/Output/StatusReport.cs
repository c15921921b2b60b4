namespace DistCuckoo.Cli.Output;

/// <summary>The cluster's status for people.</summary>
internal static class StatusReport
{
    private const int MostProblems = 20;

    /// <summary>A silo of release 1 sends no list, and tells only of shards.</summary>
    public static IReadOnlyList<ClusterProblem> Problems(ClusterStatus status) => status.Problems.Count > 0 ? status.Problems :
    [
        .. status.Shards.Where(shard => shard.State != ShardState.Serving).Select(shard => new ClusterProblem
        {
            Message = $"Shard {shard.Id} is {Words.Of(shard.State)}{(shard.Problem is null ? "." : $": {shard.Problem}")}",
            FailsCalls = true,
        }),
    ];

    public static void Print(Terminal terminal, ClusterStatus status)
    {
        PrintProblems(terminal, Problems(status));
        string shards = Words.Count(status.Shards.Count, "shard");
        terminal.Print($"{Words.Count(status.Count, "key")} in {shards} on {Words.Count(status.Silos.Count, "silo")}.");
        long bytes = status.Shards.Sum(shard => shard.Bytes);
        long served = status.Shards.Where(shard => shard.State == ShardState.Serving).Sum(shard => shard.Count);
        double overhead = bytes - status.Shards.Sum(shard => shard.PayloadBytes);
        string perKey = served > 0 ? $" ({overhead / served:N1} B per key beyond keys and values)" : "";
        long stored = status.Shards.Sum(shard => shard.StoredBytes);
        terminal.Print($"Memory {Words.Bytes(bytes)}{perKey}, store {Words.Bytes(stored)}.");
        if (status.EvictPrefixes is { } prefixes)
        {
            string evicted = Words.Count(status.Shards.Sum(shard => shard.Evictions), "key");
            string named = string.Join(", ", prefixes.Select(prefix => $"'{prefix}…'"));
            terminal.Print($"Evicting {named} when full: {evicted} so far.");
        }

        if (status.Maintenance is { } maintenance)
        {
            terminal.Print(MaintenanceReport.Headline(maintenance));
        }

        terminal.Print();
        Silos(status).Print(terminal);
        terminal.Print();
        Shards(status).Print(terminal);
        foreach (ShardStatistics shard in status.Shards.Where(shard => shard.RebuildProgress is not null))
        {
            terminal.Print($"Shard {shard.Id} is being rebuilt: {shard.RebuildProgress * 100:F0}%.");
        }
    }

    private static void PrintProblems(Terminal terminal, IReadOnlyList<ClusterProblem> problems)
    {
        foreach (ClusterProblem problem in problems.Take(MostProblems))
        {
            terminal.Print($"{(problem.FailsCalls ? "FAILING" : "Warning")}: {problem.Message}");
        }

        if (problems.Count > MostProblems)
        {
            terminal.Print($"And {problems.Count - MostProblems:N0} more, which --json lists.");
        }

        if (problems.Count > 0)
        {
            terminal.Print();
        }
    }

    private static TextTable Silos(ClusterStatus status)
    {
        var table = new TextTable("<Silo", "<Host", "<State", "Shards", "Memory", "Limit");
        foreach (SiloStatistics silo in status.Silos.Concat(status.DeadSilos))
        {
            string state = silo.Condition ?? Words.Of(silo.State);
            table.Add(silo.Name, silo.Host, state, $"{silo.Shards}", Words.Bytes(silo.Bytes), Words.Bytes(silo.MaxBytes));
        }

        return table;
    }

    private static TextTable Shards(ClusterStatus status)
    {
        var table = new TextTable("Shard", "<Silo", "Keys", "Slots", "Load", "Phase", "dMax", "Tombs", "Memory", "Rebuilds");
        foreach (ShardStatistics shard in status.Shards)
        {
            string[] figures =
            [
                $"{shard.Slots:N0}", Words.Load(shard.Load), $"{shard.Phase}", $"{shard.DMax}", $"{shard.Tombstones:N0}",
                Words.Bytes(shard.Bytes), $"{shard.Rebuilds:N0}",
            ];
            bool known = shard.State == ShardState.Serving;
            table.Add([$"{shard.Id}", shard.Silo ?? "-", $"{shard.Count:N0}", .. figures.Select(figure => known ? figure : "-")]);
        }

        return table;
    }
}
