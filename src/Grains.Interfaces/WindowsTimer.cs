using System.Runtime.InteropServices;

namespace DistCuckoo.Protocol;

/// <summary>
/// Windows wakes a sleeping thread only at its next tick, up to 16 ms on, unless the process asks for finer ticks. Paced
/// work, which rests for 1 ms at a time, would crawl.
/// </summary>
internal static class WindowsTimer
{
    private const uint FinestMilliseconds = 1;

    private static readonly TimeSpan UsualTick = TimeSpan.FromMilliseconds(16);

    /// <summary>The smallest editions of Windows lack this library.</summary>
    private static readonly bool IsThere = OperatingSystem.IsWindows() && NativeLibrary.TryLoad("winmm.dll", out _);

    /// <summary>Returns false, without sleeping, where a plain sleep does as well.</summary>
    public static bool TrySleep(TimeSpan time)
    {
        if (!IsThere || time <= TimeSpan.Zero || time >= UsualTick || BeginPeriod(FinestMilliseconds) != 0)
        {
            return false;
        }

        Thread.Sleep(time);
        _ = EndPeriod(FinestMilliseconds);
        return true;
    }

    [DllImport("winmm.dll", EntryPoint = "timeBeginPeriod")]
    private static extern uint BeginPeriod(uint milliseconds);

    [DllImport("winmm.dll", EntryPoint = "timeEndPeriod")]
    private static extern uint EndPeriod(uint milliseconds);
}
