namespace DistCuckoo;

/// <summary>Deletes the keys of a scan as they come, so that it holds one batch of them at most.</summary>
internal static class PrefixDeletion
{
    private const int BatchKeys = 8 * 1024;
    private const int BatchBytes = 1024 * 1024;

    /// <summary>Returns how many keys it deleted, and tells <paramref name="progress"/> that number after each batch.</summary>
    public static async Task<long> RunAsync(
        IDistCuckooClient table, IAsyncEnumerable<Key> keys, Action<long>? progress, CancellationToken cancellationToken)
    {
        List<Key> batch = [];
        long deleted = 0;
        int bytes = 0;
        await foreach (Key key in keys.ConfigureAwait(false))
        {
            batch.Add(key);
            bytes += key.Length;
            if (batch.Count == BatchKeys || bytes >= BatchBytes)
            {
                await DeleteBatchAsync().ConfigureAwait(false);
            }
        }

        await DeleteBatchAsync().ConfigureAwait(false);
        return deleted;

        async Task DeleteBatchAsync()
        {
            deleted += await table.DeleteManyAsync(batch, cancellationToken).ConfigureAwait(false);
            (batch, bytes) = ([], 0);
            progress?.Invoke(deleted);
        }
    }
}
