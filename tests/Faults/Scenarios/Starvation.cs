namespace DistCuckoo.Faults.Scenarios;

/// <summary>Full load on a machine whose cores are taken. Nothing is broken, so no lease may end.</summary>
internal static class Starvation
{
    private const int Callers = 8, KeysPerCall = 5000, SpinnersPerCore = 4;

    private static readonly TimeSpan Length = TimeSpan.FromSeconds(30);

    public static async Task<string> UnderFullLoad(Stage stage)
    {
        const string Leases = "SELECT id FROM distcuckoo_leases ORDER BY id";
        List<long> before = await stage.Store.QueryAsync<long>(Leases);
        using var end = new CancellationTokenSource(Length);
        Task[] spinners = [.. Enumerable.Range(0, SpinnersPerCore * Environment.ProcessorCount).Select(_ => Task.Factory.StartNew(
            () => Spin(end.Token), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))];
        long[] keys = await Task.WhenAll(
            Enumerable.Range(0, Callers).Select(caller => LoadAsync(stage.Patient.Client, caller, end.Token)));
        await Task.WhenAll(spinners);

        Expect.That(before.SequenceEqual(await stage.Store.QueryAsync<long>(Leases)), "A silo lost its lease to the load.");
        return $"{keys.Sum():N0} keys set and read";
    }

    private static void Spin(CancellationToken end)
    {
        while (!end.IsCancellationRequested)
        {
            Thread.SpinWait(1000);
        }
    }

    private static async Task<long> LoadAsync(IDistCuckooClient client, int caller, CancellationToken end)
    {
        Key[] keys = [.. Enumerable.Range(0, KeysPerCall).Select(i => (Key)$"starved-{caller}-{i}")];
        KeyValuePair<Key, ReadOnlyMemory<byte>>[] entries =
            [.. keys.Select(key => KeyValuePair.Create(key, new ReadOnlyMemory<byte>(new byte[100])))];
        long done = 0;
        for (; !end.IsCancellationRequested; done += keys.Length)
        {
            await client.SetManyAsync(entries, cancellationToken: CancellationToken.None);
            await client.GetManyAsync(keys, CancellationToken.None);
        }

        await client.DeleteManyAsync(keys, CancellationToken.None);
        return done;
    }
}
