namespace DistCuckoo.Faults.Checking;

internal enum Verb
{
    Get,
    Set,
    CompareAndSet,
    Increment,
    Delete,
    GetEntry,
    CompareAndDelete,
    CompareAndExpire,
    GetAndSet,
    GetAndDelete,
    IncrementOrCreate,

    /// <summary>With a prefix that only this key has. Whether the scan or the delete misses it, it was absent then.</summary>
    DeleteByPrefix,
}

internal enum Ending
{
    /// <summary>It returned a result.</summary>
    Answered,

    /// <summary>The SDK said that it certainly did not happen.</summary>
    Failed,

    /// <summary>It may take effect at any moment after its start, even after its end, or never.</summary>
    Unknown,
}

/// <summary>What a key holds. Times to live are whole days, so that none runs out and no skew hides which it got.</summary>
/// <param name="Value">Its number.</param>
/// <param name="Days">Its time to live, or 0 for none.</param>
internal readonly record struct Stored(long Value, int Days);

/// <summary>One operation on a key whose values are numbers, as its caller saw it.</summary>
/// <param name="Verb">What was asked.</param>
/// <param name="Argument">The value to store, or the delta.</param>
/// <param name="Expected">What a comparison expects.</param>
/// <param name="Days">The time to live that a write gives or that <see cref="Verb.GetEntry"/> found, or 0 for none.</param>
internal sealed record Call(Verb Verb, long Argument = 0, long Expected = 0, int Days = 0)
{
    public string Caller { get; init; } = "";

    public TimeSpan Start { get; init; }

    public TimeSpan End { get; init; }

    public Ending Ending { get; init; }

    /// <summary>The value read (null for absent), the sum, or 1 and 0 for true and false. A set has none.</summary>
    public long? Result { get; init; }

    public string? Error { get; init; }

    /// <summary>A time to live that does run out. The model does not follow it: see <see cref="Vanishing"/>.</summary>
    public TimeSpan? Life { get; init; }

    /// <summary>An eviction or an expiry, which may delete the key once, at any time from then on.</summary>
    public static Call Vanishing(TimeSpan from) =>
        new(Verb.Delete) { Caller = "silo", Start = from, End = from, Ending = Ending.Unknown, Error = "evicted or expired" };

    /// <summary>A call of any kind, with values that <paramref name="freshValue"/> never repeats.</summary>
    public static Call AtRandom(Random random, Func<long> freshValue, long expected) => random.Next(100) switch
    {
        < 20 => new Call(Verb.Get),
        < 35 => new Call(Verb.GetEntry),
        < 55 => new Call(Verb.Increment, random.Next(1, 1000)),
        < 65 => new Call(Verb.IncrementOrCreate, random.Next(1, 1000), Days: random.Next(1, 4)),
        < 75 => new Call(Verb.CompareAndSet, freshValue(), expected, random.Next(4)),
        < 80 => new Call(Verb.CompareAndExpire, Expected: expected, Days: random.Next(4)),
        < 86 => new Call(Verb.Set, freshValue(), Days: random.Next(4)),
        < 91 => new Call(Verb.GetAndSet, freshValue(), Days: random.Next(4)),
        < 94 => new Call(Verb.CompareAndDelete, Expected: expected),
        < 97 => new Call(Verb.GetAndDelete),
        _ => new Call(Verb.Delete),
    };

    /// <summary>The model: what this call makes of a key that holds <paramref name="old"/>, and what it returns.</summary>
    public (Stored? Stored, long? Result) ApplyTo(Stored? old)
    {
        long sum = (old?.Value ?? 0) + Argument;
        return Verb switch
        {
            Verb.Get or Verb.GetEntry => (old, old?.Value),
            Verb.Set => (new Stored(Argument, Days), null),
            Verb.GetAndSet => (new Stored(Argument, Days), old?.Value),
            Verb.Increment => (new Stored(sum, old?.Days ?? 0), sum),
            Verb.IncrementOrCreate => (new Stored(sum, old?.Days ?? Days), sum),
            Verb.Delete or Verb.DeleteByPrefix => (null, old is null ? 0 : 1),
            Verb.GetAndDelete => (null, old?.Value),
            _ when old?.Value != Expected => (old, 0),
            Verb.CompareAndSet => (new Stored(Argument, Days), 1),
            Verb.CompareAndExpire => (new Stored(Expected, Days), 1),
            _ => (null, 1),
        };
    }

    /// <summary>Whether the caller could have seen what it saw if the key held <paramref name="old"/>.</summary>
    public bool Fits(Stored? old) =>
        Ending == Ending.Unknown || (ApplyTo(old).Result == Result && (Verb != Verb.GetEntry || Days == (old?.Days ?? 0)));

    public override string ToString()
    {
        string arguments = Verb switch
        {
            Verb.Get or Verb.GetEntry or Verb.Delete or Verb.DeleteByPrefix or Verb.GetAndDelete => "",
            Verb.CompareAndSet => $"{Expected}, {Argument}",
            Verb.CompareAndDelete or Verb.CompareAndExpire => $"{Expected}",
            _ => $"{Argument}",
        };
        string result = Ending != Ending.Answered ? $"{Ending}: {Error}"
            : Result is { } number ? $"{number}"
            : Verb == Verb.Set ? "done" : "absent";
        return $"{Start.TotalSeconds,9:0.000} to {End.TotalSeconds,9:0.000} s  {Caller,-9} {Verb}({arguments}) -> {result}"
            + (Days > 0 ? $", for {Days} days" : "");
    }
}
