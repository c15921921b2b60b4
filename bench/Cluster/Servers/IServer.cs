namespace DistCuckoo.Bench.Cluster.Servers;

/// <summary>A server in processes of its own, and this program's one connection to it. Disposing it kills them.</summary>
internal interface IServer : IAsyncDisposable
{
    long ResidentBytes { get; }

    /// <summary>Starts it on whatever it has stored, and returns once it serves all of that.</summary>
    Task StartAsync();

    /// <summary>Stops it in the way that keeps its data.</summary>
    Task StopAsync();

    Caller NewCaller(Dataset data, int batch);
}
