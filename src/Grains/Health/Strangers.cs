using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Health;

/// <summary>Silos that use this store from another Orleans cluster, as the old half of a blue/green deployment does.</summary>
internal static class Strangers
{
    private const string Advice = "All silos of a store need one ClusterId. Stop that cluster, or give this one its own store.";

    public static IEnumerable<Finding> Find(ClusterView view, IPeers peers) =>
        from silo in view.Silos.Where(peers.IsStranger)
        from shard in view.ShardsOf(silo).Select(row => (int?)row.Id.Number).DefaultIfEmpty()
        select new Finding(ProblemKind.OtherCluster, Advice, silo.Name, shard);

    /// <summary>
    /// The map with their shards shown as unowned, and why. A write that is never sent fails for certain, and not in doubt.
    /// </summary>
    public static ClusterMap Hide(ClusterView view, IPeers peers)
    {
        var strangers = view.Silos.Where(peers.IsStranger).ToLookup(silo => (string?)silo.Address, silo => silo.Name);
        return strangers.Count == 0 ? view.Map : view.Map with
        {
            Shards = Array.ConvertAll(view.Map.Shards, shard => strangers[shard.Owner].FirstOrDefault() is { } name
                ? shard with { Owner = null, Problem = $"Shard {shard.Id} is on {name}, in another Orleans cluster. {Advice}" }
                : shard),
        };
    }
}
