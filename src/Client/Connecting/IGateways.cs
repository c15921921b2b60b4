namespace DistCuckoo.Connecting;

/// <summary>The ways into the cluster: the SDK's own connections, or the Orleans client of its host.</summary>
internal interface IGateways : IDisposable
{
    /// <summary>Returns the gateway of <paramref name="silo"/> if it is connected, and otherwise any that can forward.</summary>
    /// <exception cref="ClusterUnavailableException">None can be reached just now.</exception>
    /// <exception cref="DistCuckooException">Every one turns this client away.</exception>
    ValueTask<Gateway> GetAsync(string? silo, CancellationToken cancellationToken);

    /// <summary>Tells where the silos are, according to <paramref name="source"/>.</summary>
    void Learn(ClusterMap map, Gateway source);

    /// <summary>Tells that a call through <paramref name="gateway"/> got no answer.</summary>
    void Suspect(Gateway gateway);
}
