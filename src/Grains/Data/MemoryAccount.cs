namespace DistCuckoo.Grains.Data;

/// <summary>One shard's part of the <see cref="MemoryBudget"/>, for one thread at a time.</summary>
internal sealed class MemoryAccount(MemoryBudget budget)
{
    private readonly long[] _charged = new long[(int)MemoryUse.Work + 1];
    private bool _closed;

    public void Set(MemoryUse use, long bytes)
    {
        if (bytes != _charged[(int)use] && !_closed)
        {
            budget.Add(use, bytes - _charged[(int)use]);
            _charged[(int)use] = bytes;
        }
    }

    /// <summary>Gives everything back, for good.</summary>
    public void Close()
    {
        foreach (MemoryUse use in Enum.GetValues<MemoryUse>())
        {
            Set(use, 0);
        }

        _closed = true;
    }
}
