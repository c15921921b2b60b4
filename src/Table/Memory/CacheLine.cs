using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace DistCuckoo.Table.Memory;

internal static unsafe class CacheLine
{
    /// <summary>Starts loading the line at a readable address, without waiting for it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
        else
        {
            // The compiler keeps this load as a null check, and nothing depends on it, so the processor runs on past it.
            _ = *(byte*)address;
        }
    }
}
