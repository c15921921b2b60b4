using DistCuckoo.Faults.Recording;

namespace DistCuckoo.Faults.Scenarios;

internal static class Prefixes
{
    /// <summary>Enough for several batches.</summary>
    private const int Keys = 20_000;

    /// <summary>The count must be exact, and the key that is one byte short of the prefix must stay.</summary>
    public static async Task<string> KillInDeletion(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        var client = (DistCuckooClient)stage.Patient.Client;
        IDistCuckooClient view = client.WithPrefix($"{target.Key}:");
        await Expect.Answer(stage.Patient.SetAsync(target.Key));
        await BulkKeys.LoadAsync(view, Keys);

        string? killed = null;
        long deleted = await client.DeleteByPrefixAsync(
            $"{target.Key}:",
            (count, _) =>
            {
                if (count > 0 && killed is null)
                {
                    killed = stage.KillOneOrAll(target.Owner);
                    stage.Cluster.StartStopped();
                }
            },
            CancellationToken.None);

        long left = await view.CountAsync();
        Expect.That((deleted, left) == (Keys, 0), $"Of {Keys} keys, {deleted} were said to be deleted and {left} are left.");
        return killed;
    }
}
