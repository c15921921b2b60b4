namespace DistCuckoo.Views;

/// <summary>What the SDK's own client can do for a view without fetching values that nobody wants.</summary>
internal interface IPrefixScans
{
    IAsyncEnumerable<Key> ScanKeysAsync(Key prefix, CancellationToken cancellationToken);

    IAsyncEnumerable<TableEntry> ExportAsync(Key prefix, CancellationToken cancellationToken);
}
