namespace DistCuckoo.Table.Slots;

/// <summary>Eight bytes: a key's hash, which gives all its positions, and the address of its record.</summary>
internal readonly struct Slot(uint hash, uint address)
{
    // The arena never hands out addresses 0 (empty) and 1.
    public const uint TombstoneAddress = 1;

    private readonly ulong _bits = hash | ((ulong)address << 32);

    public uint Hash => (uint)_bits;

    public uint Address => (uint)(_bits >> 32);

    public bool IsEmpty => _bits == 0;

    public bool IsLive => Address > TombstoneAddress;

    public bool IsTombstone => Address == TombstoneAddress;

    public Slot ToTombstone() => new(Hash, TombstoneAddress);
}
