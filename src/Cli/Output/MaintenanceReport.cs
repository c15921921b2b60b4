namespace DistCuckoo.Cli.Output;

/// <summary>A rebuild or split for people: how far it is, and each finished shard before and after.</summary>
internal static class MaintenanceReport
{
    public static string Progress(MaintenanceStatus status) =>
        $"{status.Done.Count} of {Words.Count(status.Done.Count + status.Pending.Count, "shard")}";

    public static string Headline(MaintenanceStatus status)
    {
        string what = status.Kind == MaintenanceKind.Rebuild ? $"Rebuild to load {status.TargetLoad}" : "Split";
        string current = status.CurrentShard is { } shard ? $", now at shard {shard}" : "";
        return $"{what}: {Words.Of(status.State)}, {Progress(status)} done{current}.";
    }

    /// <summary>Returns why it did not do all that was asked, or null.</summary>
    public static string? FindProblem(MaintenanceStatus status)
    {
        int skipped = status.Done.Count(step => step.Problem is not null);
        return status.State == MaintenanceState.Cancelled ? $"The {Words.Of(status.Kind)} was cancelled."
            : skipped > 0 ? $"The {Words.Of(status.Kind)} skipped {Words.Count(skipped, "shard")}."
            : null;
    }

    public static void Print(Terminal terminal, MaintenanceStatus status)
    {
        MaintenanceStep[] measured = [.. status.Done.Where(step => step is { Before: not null, After: not null })];
        if (measured.Length > 0)
        {
            var table = new TextTable("Shard", "Keys", "Slots before", "after", "Load before", "after", "Bytes before", "after");
            foreach (MaintenanceStep step in measured)
            {
                table.Add(Cells($"{step.Shard}", step.Before!, step.After!));
            }

            if (measured.Length > 1)
            {
                table.Add(Cells("All", Sum(measured.Select(step => step.Before!)), Sum(measured.Select(step => step.After!))));
            }

            table.Print(terminal);
        }

        foreach (MaintenanceStep step in status.Done.Except(measured))
        {
            terminal.Print(step.Problem is null
                ? $"Shard {step.Shard} is done, but its silo stopped before it could report the sizes."
                : $"Shard {step.Shard} was skipped: {step.Problem}");
        }

        terminal.Print(Headline(status));
    }

    private static string[] Cells(string name, TableSize before, TableSize after) =>
    [
        name, $"{after.Count:N0}", $"{before.Slots:N0}", $"{after.Slots:N0}", Words.Load(before.Load), Words.Load(after.Load),
        Words.Bytes(before.Bytes), Words.Bytes(after.Bytes),
    ];

    private static TableSize Sum(IEnumerable<TableSize> sizes) => sizes.Aggregate((all, size) =>
        new TableSize { Count = all.Count + size.Count, Slots = all.Slots + size.Slots, Bytes = all.Bytes + size.Bytes });
}
