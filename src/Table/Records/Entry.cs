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

    /// <summary>An optional number of 48 bits kept with the entry. Zero means none, and takes no space.</summary>
    public long Stamp => record.Stamp;

    /// <summary>The bytes that it takes, its slot aside.</summary>
    public int Size => record.Size;

    /// <summary>Counts a use of the entry, for a clock that evicts.</summary>
    public void Touch()
    {
        Record used = record;
        if (used.Uses < Record.MaxUses)
        {
            used.Uses++;
        }
    }

    /// <summary>Takes back one use, and returns false if there was none.</summary>
    public bool TryAge()
    {
        Record used = record;
        if (used.Uses == 0)
        {
            return false;
        }

        used.Uses--;
        return true;
    }
}
