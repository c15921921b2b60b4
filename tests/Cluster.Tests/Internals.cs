using DistCuckoo.Grains.Serving;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Cluster.Tests;

/// <summary>Reaches behind the SDK, to set up states that a client cannot.</summary>
internal static class Internals
{
    /// <summary>
    /// Keeps every silo busy as a long verification would, so that no rebuild or split gets past its first shard.
    /// </summary>
    public static IDisposable HoldMaintenance(this TableCluster cluster) =>
        new Hold([.. cluster.Nodes().Select(node => node.Work.OneAtATime)]);

    public static IDisposable HoldSnapshots(this Shard shard) => new Hold([shard.StoredDataGate]);

    public static int Sql(string store, string statement)
    {
        using var database = Database.At(store);
        return database.Execute(statement);
    }

    public static long SqlNumber(string store, string query)
    {
        using var database = Database.At(store);
        return database.Read(sql => sql.Query(query, row => row.GetInt64(0))).Single();
    }

    private sealed class Hold : IDisposable
    {
        private readonly TaskCompletionSource _released = new();

        public Hold(Lock[] gates)
        {
            var held = new TaskCompletionSource();
            new Thread(() =>
            {
                Array.ForEach(gates, gate => gate.Enter());
                held.SetResult();
                _released.Task.Wait();
                Array.ForEach(gates, gate => gate.Exit());
            }).Start();
            held.Task.Wait();
        }

        public void Dispose() => _released.SetResult();
    }
}
