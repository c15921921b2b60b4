using System.Collections.Concurrent;
using DistCuckoo.Faults.Simulation.Storing;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage.Tests;

/// <summary>The simulation's store keeps the contract of the real two.</summary>
public sealed class SimulatedStoreTests : StoreContract
{
    private readonly ConcurrentDictionary<string, MemoryStore> _stores = new();

    public override ValueTask DisposeAsync()
    {
        _stores.Values.ToList().ForEach(store => store.Dispose());
        return base.DisposeAsync();
    }

    protected override Task<string> NewLocationAsync()
    {
        string name = $"{_stores.Count}";
        _stores[name] = new MemoryStore();
        return Task.FromResult(name);
    }

    private protected override Database Connect(string location) => new MemoryDatabase(_stores[location]);
}
