namespace DistCuckoo.Views;

/// <summary>What a view adds to keys on their way to the table, and takes off on their way back.</summary>
internal sealed class KeyPrefix(byte[] bytes)
{
    public Key Key => bytes;

    public Key Add(Key key) => (byte[])[.. bytes, .. key.Span];

    public Key Remove(Key key) => key.Memory[bytes.Length..];

    public Key[] Add(IReadOnlyList<Key> keys) => [.. (keys ?? throw new ArgumentNullException(nameof(keys))).Select(Add)];

    /// <summary>Makes a batch that fails name its keys as the view's caller knows them.</summary>
    public async ValueTask<T> HideAsync<T>(ValueTask<T> batch)
    {
        try
        {
            return await batch.ConfigureAwait(false);
        }
        catch (DistCuckooException error)
        {
            error.RenameKeys(Remove);
            throw;
        }
    }
}
