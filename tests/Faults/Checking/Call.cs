namespace DistCuckoo.Faults.Checking;

internal enum Verb
{
    Get,
    Set,
    CompareAndSet,
    Increment,
    Delete,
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

/// <summary>One operation on a key whose values are numbers, as its caller saw it.</summary>
/// <param name="Verb">What was asked.</param>
/// <param name="Argument">The value to store, or the delta.</param>
/// <param name="Expected">What a compare-and-set expects.</param>
internal sealed record Call(Verb Verb, long Argument = 0, long Expected = 0)
{
    public string Caller { get; init; } = "";

    public TimeSpan Start { get; init; }

    public TimeSpan End { get; init; }

    public Ending Ending { get; init; }

    /// <summary>The value read (null for absent), the sum, or 1 and 0 for true and false. A set has none.</summary>
    public long? Result { get; init; }

    public string? Error { get; init; }

    /// <summary>The model: what this call makes of a key that holds <paramref name="value"/>, and what it returns.</summary>
    public (long? Value, long? Result) ApplyTo(long? value) => Verb switch
    {
        Verb.Get => (value, value),
        Verb.Set => (Argument, null),
        Verb.CompareAndSet => value == Expected ? (Argument, 1) : (value, 0),
        Verb.Increment => ((value ?? 0) + Argument, (value ?? 0) + Argument),
        _ => (null, value is null ? 0 : 1),
    };

    public override string ToString()
    {
        string arguments = Verb switch
        {
            Verb.Get or Verb.Delete => "",
            Verb.CompareAndSet => $"{Expected}, {Argument}",
            _ => $"{Argument}",
        };
        string result = Ending != Ending.Answered ? $"{Ending}: {Error}"
            : Result is { } number ? $"{number}"
            : Verb == Verb.Set ? "done" : "absent";
        return $"{Start.TotalSeconds,9:0.000} to {End.TotalSeconds,9:0.000} s  {Caller,-9} {Verb}({arguments}) -> {result}";
    }
}
