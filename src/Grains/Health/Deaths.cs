using System.Text.Json.Serialization;

namespace DistCuckoo.Grains.Health;

/// <summary>The silos whose leases were ended lately. They are in the store, so that every silo shows them.</summary>
internal sealed class Deaths(Store store, Machine machine)
{
    private const string Document = "deaths";
    private const int Most = 64;

    private static readonly TimeSpan Memory = TimeSpan.FromMinutes(10);

    /// <summary>Returns at once, because its caller has a lease to renew. If the store fails, only the log has it.</summary>
    public void Record(LeaseRow silo)
    {
        var death = new Death(silo.Name, silo.Host, silo.MaxBytes, machine.HostClock.GetUtcNow());
        machine.Run(() => store.Documents.Update(
            Document,
            DeathsJson.Default.DeathArray,
            known => [.. Recent(known).Where(other => other.Name != death.Name).TakeLast(Most - 1), death])).Ignore();
    }

    public Death[] Read() => [.. Recent(store.Documents.Read(Document, DeathsJson.Default.DeathArray))];

    /// <summary>The time is another silo's, so it may lie ahead.</summary>
    private IEnumerable<Death> Recent(Death[]? deaths) =>
        (deaths ?? []).Where(death => (machine.HostClock.GetUtcNow() - death.At).Duration() < Memory);
}

internal sealed record Death(string Name, string Host, long MaxBytes, DateTimeOffset At);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(Death[]))]
internal sealed partial class DeathsJson : JsonSerializerContext;
