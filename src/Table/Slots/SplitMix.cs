namespace DistCuckoo.Table.Slots;

/// <summary>The SplitMix64 generator of Steele, Lea and Flood: eight bytes of state, the same on every runtime.</summary>
internal struct SplitMix(ulong seed)
{
    private ulong _state = seed;

    public ulong Next()
    {
        ulong bits = _state += 0x9E3779B97F4A7C15;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    public int Next(int bound) => (int)(((Next() >> 32) * (uint)bound) >> 32);
}
