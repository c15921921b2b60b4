using System.Text.Json.Serialization;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// The rolling operations, in the store. The plan is the coordinator: the owner of the next shard claims it, does the work
/// and writes the step down, each by compare-and-set. So one shard is worked on at a time, and any silo may die.
/// </summary>
internal sealed class PlanBook(Store store)
{
    private const string Document = "maintenance";

    /// <summary>A few ended operations are kept, for clients that still wait for them.</summary>
    private const int Kept = 4;

    public MaintenanceStatus? Read(Guid? id = null) =>
        store.Documents.Read(Document, PlanJson.Default.MaintenanceStatusArray)?.LastOrDefault(
            plan => id is null || plan.Id == id);

    /// <summary>Returns the new plan, the same one if this is a retry, or another that is under way.</summary>
    public MaintenanceStatus Start(MaintenanceStatus plan)
    {
        MaintenanceStatus[] plans = store.Documents.Update(
            Document,
            PlanJson.Default.MaintenanceStatusArray,
            plans => plans is not null && plans.Any(other => other.Id == plan.Id || !other.HasEnded)
                ? plans
                : [.. (plans ?? []).TakeLast(Kept - 1), plan])!;
        return Array.Find(plans, other => other.Id == plan.Id) ?? plans[^1];
    }

    public MaintenanceStatus? Steer(Guid id, MaintenanceState wanted) => Change(id, plan =>
        plan.State == MaintenanceState.Cancelling ? plan
        : plan with { State = wanted == MaintenanceState.Cancelled ? MaintenanceState.Cancelling : wanted });

    /// <summary>Returns whether the shard is the one to work on now.</summary>
    public bool Claim(Guid id, int shard) => Change(id, plan =>
        plan is { State: MaintenanceState.Running, CurrentShard: null } && plan.Pending[0] == shard
            ? plan with { CurrentShard = shard }
            : plan)?.CurrentShard == shard;

    public void Finish(Guid id, MaintenanceStep step) => Change(id, plan => plan.Pending[0] == step.Shard
        ? plan with { Done = [.. plan.Done, step], Pending = [.. plan.Pending.Skip(1)], CurrentShard = null }
        : plan);

    /// <summary>Puts the shards that the next one has been split into in its place.</summary>
    public void Replace(Guid id, int shard, IEnumerable<int> parts) => Change(id, plan => plan.Pending[0] == shard
        ? plan with { Pending = [.. parts, .. plan.Pending.Skip(1)], CurrentShard = null }
        : plan);

    private static MaintenanceStatus Settle(MaintenanceStatus plan) => plan switch
    {
        { Pending.Count: 0 } => plan with { State = MaintenanceState.Completed },
        { State: MaintenanceState.Cancelling, CurrentShard: null } => plan with { State = MaintenanceState.Cancelled },
        _ => plan,
    };

    private MaintenanceStatus? Change(Guid id, Func<MaintenanceStatus, MaintenanceStatus> change) => store.Documents.Update(
        Document,
        PlanJson.Default.MaintenanceStatusArray,
        plans => plans is [.. var earlier, { HasEnded: false } last] && last.Id == id && change(last) is var changed
            && changed != last
            ? [.. earlier, Settle(changed)]
            : plans)?.LastOrDefault(plan => plan.Id == id);
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    UseStringEnumConverter = true,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(MaintenanceStatus[]))]
internal sealed partial class PlanJson : JsonSerializerContext;
