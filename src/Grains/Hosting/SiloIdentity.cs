using System.Net;
using DistCuckoo.Storage.Membership;
using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace DistCuckoo.Grains.Hosting;

/// <summary>
/// Orleans numbers the runs of a silo by the wall clock, and takes a run for dead if the same endpoint has had a higher
/// number. A silo whose clock was set back could not join until it caught up, so this one also looks at the store.
/// </summary>
internal sealed class SiloIdentity : ILocalSiloDetails
{
    public SiloIdentity(
        Store store, IOptions<SiloOptions> silo, IOptions<ClusterOptions> cluster, IOptions<EndpointOptions> endpoints)
    {
        (Name, ClusterId) = (silo.Value.SiloName, cluster.Value.ClusterId);
        EndpointOptions own = endpoints.Value;
        var endpoint = new IPEndPoint(own.AdvertisedIPAddress, own.SiloPort);
        int last = new StoreMembershipTable(store).LastGenerationAt(endpoint);
        SiloAddress = SiloAddress.New(endpoint, Math.Max(SiloAddress.AllocateNewGeneration(), last + 1));
        GatewayAddress = own.GatewayPort == 0 ? null! : SiloAddress.New(own.AdvertisedIPAddress, own.GatewayPort, 0);
    }

    public string Name { get; }

    public string ClusterId { get; }

    public string DnsHostName { get; } = Dns.GetHostName();

    public SiloAddress SiloAddress { get; }

    public SiloAddress GatewayAddress { get; }
}
