using DistCuckoo.Faults.Checking;

namespace DistCuckoo.Faults.Tests;

public sealed class LinearizabilityTests
{
    [Fact]
    public void Calls_in_sequence_follow_the_model() => Accept(
        Get(0, 1, null), Delete(2, 3, false), Swap(4, 5, 0, 9, false), Add(6, 7, 5, 5), Set(8, 9, 10), Swap(10, 11, 9, 1, false),
        Swap(12, 13, 10, 20, true), Add(14, 15, -1, 19), Get(16, 17, 19), Delete(18, 19, true), Get(20, 21, null));

    [Fact]
    public void Overlapping_calls_may_take_any_order()
    {
        Accept(Set(0, 10, 1), Set(1, 9, 2), Get(11, 12, 1));
        Accept(Set(0, 10, 1), Set(1, 9, 2), Get(11, 12, 2));
        Accept(Add(0, 10, 1, 2), Add(1, 9, 1, 1));
        Accept(Set(0, 1, 1), Get(1, 2, null));
    }

    [Fact]
    public void A_stale_read_is_found() => RejectLast(Set(0, 1, 1), Set(2, 3, 2), Get(4, 5, 1));

    [Fact]
    public void A_read_of_the_future_is_found() => RejectLast(Set(2, 3, 1), Get(0, 1, 1));

    [Fact]
    public void A_value_that_was_read_cannot_go_back() => RejectLast(Set(0, 10, 1), Get(1, 2, 1), Get(3, 4, null));

    [Fact]
    public void A_lost_write_is_found() => RejectLast(Add(0, 1, 1, 1), Add(2, 3, 1, 1));

    [Fact]
    public void A_doubled_write_is_found() => RejectLast(Add(0, 1, 1, 1), Get(2, 3, 2));

    [Fact]
    public void A_deleted_key_cannot_come_back() => RejectLast(Set(0, 1, 1), Delete(2, 3, true), Get(4, 5, 1));

    [Fact]
    public void Two_swaps_cannot_both_win() => RejectLast(Set(0, 1, 1), Swap(2, 5, 1, 2, true), Swap(3, 6, 1, 3, true));

    [Fact]
    public void Exchanges_and_expiries_follow_the_model() => Accept(
        At(new(Verb.GetAndSet, 5, Days: 2), 0, 1, null),
        At(new(Verb.IncrementOrCreate, 1, Days: 3), 2, 3, 6),
        At(new(Verb.GetEntry, Days: 2), 4, 5, 6),
        At(new(Verb.CompareAndExpire, Expected: 6), 6, 7, 1),
        At(new(Verb.CompareAndDelete, Expected: 5), 8, 9, 0),
        At(new(Verb.GetEntry), 10, 11, 6),
        At(new(Verb.CompareAndDelete, Expected: 6), 12, 13, 1),
        At(new(Verb.GetAndDelete), 14, 15, null));

    [Fact]
    public void A_counter_that_lost_its_expiry_is_found() =>
        RejectLast(At(new(Verb.IncrementOrCreate, 1, Days: 1), 0, 1, 1), At(new(Verb.GetEntry), 2, 3, 1));

    [Fact]
    public void A_deletion_by_prefix_that_misses_a_key_is_found()
    {
        RejectLast(Set(0, 1, 7), At(new(Verb.DeleteByPrefix), 2, 3, 0));
        RejectLast(Set(0, 1, 7), At(new(Verb.DeleteByPrefix), 2, 3, 1), Get(4, 5, 7));
    }

    [Fact]
    public void A_key_that_vanishes_early_or_comes_back_is_found()
    {
        RejectLast(Call.Vanishing(TimeSpan.MaxValue), Set(0, 1, 7), Get(2, 3, null));
        RejectLast(Call.Vanishing(TimeSpan.Zero), Set(0, 1, 7), Get(2, 3, null), Get(4, 5, 7));
    }

    [Fact]
    public void Two_callers_cannot_both_take_a_value() =>
        RejectLast(Set(0, 1, 7), At(new(Verb.GetAndDelete), 2, 5, 7), At(new(Verb.GetAndDelete), 3, 6, 7));

    [Fact]
    public void An_unknown_write_may_happen_late_or_never()
    {
        Accept(Unknown(Set(0, 1, 7)), Get(2, 3, null), Get(4, 5, null));
        Accept(Unknown(Set(0, 1, 7)), Get(2, 3, null), Set(4, 5, 1), Get(6, 7, 7));
    }

    [Fact]
    public void An_unknown_write_happens_at_most_once_and_for_good()
    {
        RejectLast(Unknown(Add(0, 1, 1, 0)), Get(2, 3, 1), Get(4, 5, 2));
        RejectLast(Unknown(Add(0, 1, 1, 0)), Get(2, 3, 1), Get(4, 5, null));
        RejectLast(Unknown(Set(0, 1, 7)), Get(2, 3, 7), Set(4, 5, 1), Get(6, 7, 7));
    }

    [Fact]
    public void An_unknown_write_cannot_happen_before_its_start() => RejectLast(Unknown(Set(2, 3, 7)), Get(0, 1, 7));

    [Fact]
    public void A_certain_failure_is_held_to_its_word()
    {
        Accept(Set(0, 1, 7) with { Ending = Ending.Failed }, Get(2, 3, null));
        RejectLast(Set(0, 1, 7) with { Ending = Ending.Failed }, Get(2, 3, 7));
    }

    [Fact]
    public void Too_many_doubts_are_an_error_and_not_a_pass() => Assert.Throws<NotSupportedException>(
        () => Linearizability.FindViolation(Enumerable.Range(0, 65).Select(i => Unknown(Set(i, i, i)))));

    [Fact]
    public void A_history_judges_each_key_alone_and_marks_the_call()
    {
        var history = new History();
        history.Add("good", Set(0, 1, 1));
        history.Add("bad", Get(2, 3, 1));

        string violation = Assert.Single(history.FindViolations());
        Assert.StartsWith("Key bad ", violation);
        Assert.Contains($"=>{Get(2, 3, 1)}", violation);
    }

    [Fact]
    public void It_agrees_with_trying_every_order()
    {
        var random = new Random(1);
        int accepted = 0;
        for (int i = 0; i < 5000; i++)
        {
            Call[] calls = RandomHistory(random);
            bool expected = SomeOrderWorks([.. calls.Where(call => call.Ending != Ending.Failed)], null);
            Assert.True(
                expected == (Linearizability.FindViolation(calls) is null), $"Should be {expected}:\n{string.Join('\n', calls)}");
            accepted += expected ? 1 : 0;
        }

        Assert.InRange(accepted, 1000, 4000);
    }

    /// <summary>A true execution, with some of its endings and results then falsified.</summary>
    private static Call[] RandomHistory(Random random)
    {
        Stored? value = null;
        return [.. Enumerable.Range(10, 7).Select(moment =>
        {
            var call = new Call((Verb)random.Next(Enum.GetValues<Verb>().Length), random.Next(1, 4), random.Next(1, 4));
            call = call with { Days = call.Verb == Verb.GetEntry ? value?.Days ?? 0 : random.Next(2) };
            (value, long? result) = call.ApplyTo(value);
            return At(call, moment - random.Next(4), moment + random.Next(4), result) with
            {
                Ending = random.Next(10) switch { 0 => Ending.Failed, 1 or 2 => Ending.Unknown, _ => Ending.Answered },
                Result = call.Verb != Verb.Set && random.Next(6) == 0 ? random.Next(3) : result,
            };
        })];
    }

    private static bool SomeOrderWorks(Call[] rest, Stored? value) =>
        rest.All(call => call.Ending == Ending.Unknown) || Enumerable.Range(0, rest.Length).Any(next =>
            !rest.Any(other => other.Ending == Ending.Answered && other.End < rest[next].Start)
            && rest[next].Fits(value)
            && SomeOrderWorks([.. rest[..next], .. rest[(next + 1)..]], rest[next].ApplyTo(value).Stored));

    private static void Accept(params Call[] calls) => Assert.Null(Linearizability.FindViolation(calls));

    private static void RejectLast(params Call[] calls)
    {
        Accept(calls[..^1]);
        Assert.Same(calls[^1], Linearizability.FindViolation(calls));
    }

    private static Call At(Call call, int start, int end, long? result) =>
        call with { Start = TimeSpan.FromSeconds(start), End = TimeSpan.FromSeconds(end), Result = result };

    private static Call Unknown(Call call) => call with { Ending = Ending.Unknown, Result = null };

    private static Call Get(int start, int end, long? value) => At(new(Verb.Get), start, end, value);

    private static Call Set(int start, int end, long value) => At(new(Verb.Set, value), start, end, null);

    private static Call Add(int start, int end, long delta, long sum) => At(new(Verb.Increment, delta), start, end, sum);

    private static Call Delete(int start, int end, bool found) => At(new(Verb.Delete), start, end, found ? 1 : 0);

    private static Call Swap(int start, int end, long expected, long value, bool won) =>
        At(new(Verb.CompareAndSet, value, expected), start, end, won ? 1 : 0);
}
