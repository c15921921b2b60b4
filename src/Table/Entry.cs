using DistCuckoo.Table.Records;

namespace DistCuckoo.Table;

/// <summary>A view of an entry in the table's own memory, valid until the next mutation.</summary>
internal readonly ref struct Entry(Record record, int keyLength)
{
    public Entry(Record record)
        : this(record, record.KeyLength)
    {
    }

    public ReadOnlySpan<byte> Key => record.Key;

    public ReadOnlySpan<byte> Value => record.ValueAfter(keyLength);

    /// <summary>An optional number kept with the entry. Zero means none, and takes no space.</summary>
    public long Stamp => record.Stamp;
}
