using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using DistCuckoo.Table.Memory;

namespace DistCuckoo.Table.Slots;

/// <summary>
/// The slots of one table, its hash functions, and a bit per slot that tells whether it is taken. The bits are 64 times
/// smaller than the slots and stay in cache, so the search for a free slot does not wait on memory.
/// Choices count from 0 here: choice i is the paper's h(i+1).
/// </summary>
internal readonly unsafe struct SlotArray
{
    public const int MaxChoices = 32;

    private readonly Slot* _slots;
    private readonly ulong* _taken;
    private readonly ulong _seed;

    public SlotArray(int length, ulong seed)
    {
        Memory = new NativeBlock(BytesFor(length));
        Length = length;
        _slots = (Slot*)Memory.Start;
        _taken = (ulong*)(_slots + length);
        _seed = seed;
    }

    public NativeBlock Memory { get; }

    public int Length { get; }

    // One odd multiplier per hash function: the fractional bits of the square roots of the first primes.
    private static ReadOnlySpan<ulong> Multipliers =>
    [
        0x6A09E667F3BCC909, 0xBB67AE8584CAA73B, 0x3C6EF372FE94F82B, 0xA54FF53A5F1D36F1, 0x510E527FADE682D1, 0x9B05688C2B3E6C1F,
        0x1F83D9ABFB41BD6B, 0x5BE0CD19137E2179, 0xCBBB9D5DC1059ED9, 0x629A292A367CD507, 0x9159015A3070DD17, 0x152FECD8F70E5939,
        0x67332667FFC00B31, 0x8EB44A8768581511, 0xDB0C2E0D64F98FA7, 0x47B5481DBEFA4FA5, 0xAE5F9156E7B6D99B, 0xCF6C85D39D1A1E15,
        0x2F73477D6A4563CB, 0x6D1826CAFD82E1ED, 0x8B43D4570A51B937, 0xE360B596DC380C3F, 0x1C456002CE13E9F9, 0x6F19633143A0AF0F,
        0xD94EBEB1AB313933, 0x0CC4A61194F81761, 0x261DC1F2B8A998C9, 0x5815A7BE0543C11D, 0x70B7ED67FC9B5C43, 0xA1513C69681AD6D5,
        0x44F9363580E83D03, 0x720DCDFD9DBA5B45,
    ];

    public ref Slot this[uint position] => ref _slots[position];

    public static long BytesFor(int length) => ((long)length * sizeof(Slot)) + ((length + 63L) / 64 * sizeof(ulong));

    /// <summary>Spreads a stored hash over 64 bits under this array's seed: the input of <see cref="Position"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Scramble(uint hash)
    {
        ulong bits = (hash ^ _seed) * 0x9E3779B97F4A7C15;
        return bits ^ (bits >> 32);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint Position(ulong scrambled, int choice)
    {
        ulong multiplier = Unsafe.Add(ref MemoryMarshal.GetReference(Multipliers), (uint)choice);
        return (uint)Reduce(scrambled * multiplier, (uint)Length);
    }

    /// <summary>
    /// The address beside this hash in the five positions below <paramref name="dMax"/>, which is at least 5; else 0.
    /// There is no branch to mispredict, so the processor starts on the caller's next query while this one waits on memory.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint AddressInTopFive(uint hash, int dMax)
    {
        ref ulong multipliers = ref Unsafe.Add(ref MemoryMarshal.GetReference(Multipliers), (uint)(dMax - 5));
        ulong scrambled = Scramble(hash), length = (uint)Length, found = 0;
        ulong* slots = (ulong*)_slots;
        ulong a = slots[Reduce(scrambled * multipliers, length)];
        ulong b = slots[Reduce(scrambled * Unsafe.Add(ref multipliers, 1), length)];
        ulong c = slots[Reduce(scrambled * Unsafe.Add(ref multipliers, 2), length)];
        ulong d = slots[Reduce(scrambled * Unsafe.Add(ref multipliers, 3), length)];
        ulong e = slots[Reduce(scrambled * Unsafe.Add(ref multipliers, 4), length)];
        found = (uint)a == hash ? a : found;
        found = (uint)b == hash ? b : found;
        found = (uint)c == hash ? c : found;
        found = (uint)d == hash ? d : found;
        found = (uint)e == hash ? e : found;
        return (uint)(found >> 32);
    }

    /// <summary>The paper's choice′: the highest choice below <paramref name="dMax"/> that gives this position, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int ChoiceOf(ulong scrambled, uint position, int dMax)
    {
        int choice = dMax - 1;
        while (choice >= 0 && Position(scrambled, choice) != position)
        {
            choice--;
        }

        return choice;
    }

    /// <summary>1 if the slot is taken and 0 if not, so that callers can gather several without a branch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint TakenBit(uint position) => (uint)(_taken[position / 64] >> (int)position) & 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Put(uint position, Slot slot)
    {
        _slots[position] = slot;
        _taken[position / 64] |= 1UL << (int)position;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(uint position) => CacheLine.Prefetch(_slots + position);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchTakenBit(uint position) => CacheLine.Prefetch(_taken + (position / 64));

    // Maps 64 random bits to [0, length) without a division.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Reduce(ulong bits, ulong length) =>
        Bmi2.X64.IsSupported ? Bmi2.X64.MultiplyNoFlags(length, bits) : Math.BigMul(length, bits, out _);
}
