using DistCuckoo.Faults.Checking;

namespace DistCuckoo.Faults;

/// <summary>The cluster did not do what a scenario requires of it.</summary>
internal sealed class ExpectationException(string message) : Exception(message);

internal static class Expect
{
    public static void That(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new ExpectationException(otherwise);
        }
    }

    /// <summary>Requires an answer. Whether it is the right one is for the checker to say.</summary>
    public static async Task Answer(Task<Call> sent)
    {
        Call call = await sent;
        That(call.Ending == Ending.Answered, $"A call should have been answered: {call}");
    }
}
