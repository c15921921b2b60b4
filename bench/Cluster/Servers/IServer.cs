namespace DistCuckoo.Bench.Cluster.Servers;

/// <summary>A server in processes of its own, and this program's clients of it. Disposing it kills them.</summary>
internal interface IServer : IAsyncDisposable
{
    long ResidentBytes { get; }

    /// <summary>That of its own processes, which do not include a PostgreSQL.</summary>
    Usage Usage { get; }

    /// <summary>Starts it on whatever it has stored, and returns once it serves all of that.</summary>
    Task StartAsync();

    /// <summary>Stops it in the way that keeps its data.</summary>
    Task StopAsync();

    /// <summary>A caller that shares its client with all others.</summary>
    Caller NewCaller(Dataset data, int batch);

    /// <summary>A caller of single keys with a client and a connection of its own, until the server is disposed.</summary>
    Task<Caller> NewClientAsync(Dataset data) => throw new NotSupportedException();
}
