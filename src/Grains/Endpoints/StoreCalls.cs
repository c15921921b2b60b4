namespace DistCuckoo.Grains.Endpoints;

internal static class StoreCalls
{
    /// <summary>Runs a grain's blocking work, and turns a failure of the store into one that a caller can deserialize.</summary>
    public static async Task<T> OnStore<T>(this Machine machine, Func<T> work)
    {
        try
        {
            return await machine.Run(work);
        }
        catch (StoreException error)
        {
            throw new RefusedException(Refusal.StoreDown, error.Message);
        }
    }
}
