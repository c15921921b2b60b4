using DistCuckoo.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Connecting;

/// <summary>Warns when a client starts to follow another store. Maps arrive one at a time.</summary>
internal sealed class StoreWatch(ILogger logger)
{
    private long? _hashSeed;

    public void See(ClusterMap map)
    {
        (long? before, _hashSeed) = (_hashSeed, map.HashSeed);
        if (before is not null && before != map.HashSeed)
        {
            logger.AnotherStore(string.Join(", ", map.Silos.SelectMany(silo => silo.Gateways).Take(5)));
        }
    }
}
