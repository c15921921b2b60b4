using System.Numerics;

namespace DistCuckoo.Faults.Checking;

/// <summary>
/// Decides whether some order of one key's calls respects real time and explains every result. It sweeps through time,
/// keeping every state that the key could be in, and lets open calls take effect only when an answer forces it. So the
/// cost is linear in the history, and exponential only in the number of calls that are open at once.
/// </summary>
internal static class Linearizability
{
    /// <summary>Returns the first call whose answer nothing explains, or null. The key is absent at the start.</summary>
    public static Call? FindViolation(IEnumerable<Call> calls)
    {
        var open = new Call[64];
        ulong taken = 0;
        HashSet<State> states = [new(null, 0)];
        foreach ((Call call, bool isEnd) in Events(calls))
        {
            if (!isEnd)
            {
                int free = taken != ulong.MaxValue
                    ? BitOperations.TrailingZeroCount(~taken)
                    : throw new NotSupportedException($"More than {open.Length} calls on one key are open or in doubt at once.");
                open[free] = call;
                taken |= 1UL << free;
                continue;
            }

            int slot = Array.FindIndex(open, other => ReferenceEquals(other, call));
            states = Finish(states, open, taken, 1UL << slot);
            if (states.Count == 0)
            {
                return call;
            }

            open[slot] = null;
            taken &= ~(1UL << slot);
        }

        return null;
    }

    /// <summary>
    /// A failed call is left out, which holds the SDK to its word: had it happened, nothing would explain its effect.
    /// A call of unknown outcome never ends. Calls that touch in time count as overlapping.
    /// </summary>
    private static IEnumerable<(Call Call, bool IsEnd)> Events(IEnumerable<Call> calls) => calls
        .SelectMany(call => (IEnumerable<(Call Call, bool IsEnd)>)(call.Ending switch
        {
            Ending.Answered => [(call, false), (call, true)],
            Ending.Unknown => [(call, false)],
            _ => [],
        }))
        .OrderBy(item => item.IsEnd ? item.Call.End : item.Call.Start)
        .ThenBy(item => item.IsEnd);

    /// <summary>Returns the states in which the ending call has taken effect, after any of the other open ones.</summary>
    private static HashSet<State> Finish(HashSet<State> states, Call[] open, ulong taken, ulong ending)
    {
        HashSet<State> finished = [];
        var todo = new Stack<State>(states);
        while (todo.TryPop(out State state))
        {
            if ((state.Applied & ending) != 0)
            {
                finished.Add(state with { Applied = state.Applied & ~ending });
                continue;
            }

            for (ulong rest = taken & ~state.Applied; rest != 0; rest &= rest - 1)
            {
                int slot = BitOperations.TrailingZeroCount(rest);
                var next = new State(open[slot].ApplyTo(state.Stored).Stored, state.Applied | (1UL << slot));
                if (open[slot].Fits(state.Stored) && states.Add(next))
                {
                    todo.Push(next);
                }
            }
        }

        return finished;
    }

    /// <summary>What the key holds, and which of the open calls have taken effect.</summary>
    private readonly record struct State(Stored? Stored, ulong Applied);
}
