namespace DistCuckoo.Table;

/// <summary>A key and its value in the table's own memory, valid until the table changes.</summary>
public readonly ref struct EntryView
{
    internal EntryView(Entry entry)
    {
        Key = entry.Key;
        Value = entry.Value;
    }

    /// <summary>The key.</summary>
    public ReadOnlySpan<byte> Key { get; }

    /// <summary>The value.</summary>
    public ReadOnlySpan<byte> Value { get; }
}

/// <summary>Enumerates a <see cref="BubbleUpTable"/>. <c>foreach</c> disposes it; other callers must.</summary>
public ref struct TableEnumerator : IDisposable
{
    private readonly BubbleUpTable _table;
    private readonly TableCursor _cursor;

    internal TableEnumerator(BubbleUpTable table, TableCursor cursor)
    {
        _table = table;
        _cursor = cursor;
    }

    /// <summary>The entry that <see cref="MoveNext"/> has reached.</summary>
    public EntryView Current { get; private set; }

    /// <summary>Moves to the next entry.</summary>
    /// <returns>Whether there is one.</returns>
    public bool MoveNext()
    {
        bool found = _cursor.TryNext(out Entry entry);
        Current = found ? new EntryView(entry) : default;
        GC.KeepAlive(_table);
        return found;
    }

    /// <summary>Ends the enumeration, so that the table stops tracking it.</summary>
    public readonly void Dispose() => _cursor?.Dispose();
}
