using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace DistCuckoo.Testing;

public static class Eventually
{
    /// <summary>Waits for a condition. The limit is there to end a test that hangs, not to measure speed.</summary>
    public static async Task True(
        Func<Task<bool>> condition, int seconds = 60, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var clock = Stopwatch.StartNew(); !await condition(); await Task.Delay(25))
        {
            if (clock.Elapsed.TotalSeconds > seconds)
            {
                throw new TimeoutException($"Still false after {seconds} s: {what}");
            }
        }
    }

    public static Task True(
        Func<bool> condition, int seconds = 60, [CallerArgumentExpression(nameof(condition))] string what = "") =>
        True(() => Task.FromResult(condition()), seconds, what);
}
