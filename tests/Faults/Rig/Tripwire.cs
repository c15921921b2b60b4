namespace DistCuckoo.Faults.Rig;

/// <summary>
/// Stops a silo at an exact step of its work, without any hook in the product: a trigger on the statement that the step
/// runs waits for a lock that the suite holds.
/// </summary>
internal sealed class Tripwire(StoreServer store, IAsyncDisposable held) : IAsyncDisposable
{
    /// <summary>Takes an event such as <c>AFTER DELETE ON table</c>, and a condition on its row.</summary>
    public static async Task<Tripwire> SetAsync(StoreServer store, string when, string condition)
    {
        var wire = new Tripwire(store, await store.LockAsync("SELECT pg_advisory_xact_lock(1)"));
        await store.ExecuteAsync(
            $"""
            CREATE FUNCTION trip() RETURNS trigger LANGUAGE plpgsql
              AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NULL; END';
            CREATE TRIGGER trip {when} FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION trip()
            """);
        return wire;
    }

    public Task<bool> IsTrippedAsync() => store.HasAsync("pg_locks WHERE locktype = 'advisory' AND NOT granted");

    public async ValueTask DisposeAsync()
    {
        await held.DisposeAsync();
        await store.ExecuteAsync("DROP FUNCTION trip CASCADE");
    }
}
