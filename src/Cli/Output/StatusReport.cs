namespace DistCuckoo.Cli.Output;

/// <summary>The cluster's status for people.</summary>
internal static class StatusReport
{
    public static void Print(Terminal terminal, ClusterStatus status)
    {
        string shards = Words.Count(status.Shards.Count, "shard");
        terminal.Print($"{Words.Count(status.Count, "key")} in {shards} on {Words.Count(status.Silos.Count, "silo")}.");
        long bytes = status.Shards.Sum(shard => shard.Bytes);
        long served = status.Shards.Where(shard => shard.State == ShardState.Serving).Sum(shard => shard.Count);
        double overhead = bytes - status.Shards.Sum(shard => shard.PayloadBytes);
        string perKey = served > 0 ? $" ({overhead / served:N1} B per key beyond keys and values)" : "";
        long stored = status.Shards.Sum(shard => shard.StoredBytes);
        terminal.Print($"Memory {Words.Bytes(bytes)}{perKey}, store {Words.Bytes(stored)}.");
        if (status.Maintenance is { } maintenance)
        {
            terminal.Print(MaintenanceReport.Headline(maintenance));
        }

        terminal.Print();
        Silos(status).Print(terminal);
        terminal.Print();
        Shards(status).Print(terminal);
        foreach (ShardStatistics shard in status.Shards)
        {
            if (shard.State != ShardState.Serving)
            {
                string why = shard.Problem is null ? "." : $": {shard.Problem}";
                terminal.Print($"Shard {shard.Id} is {Words.Of(shard.State)}{why}");
            }
            else if (shard.RebuildProgress is { } progress)
            {
                terminal.Print($"Shard {shard.Id} is being rebuilt: {progress * 100:F0}%.");
            }
        }
    }

    private static TextTable Silos(ClusterStatus status)
    {
        var table = new TextTable("<Silo", "<Host", "<State", "Shards", "Memory", "Limit");
        foreach (SiloStatistics silo in status.Silos)
        {
            string state = Words.Of(silo.State);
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
