namespace DistCuckoo.Faults.Checking;

/// <summary>One time that a caller held a lock.</summary>
/// <param name="Caller">Who held it.</param>
/// <param name="Token">Its fencing token.</param>
/// <param name="Asked">From before the call.</param>
/// <param name="Granted">From after the call.</param>
/// <param name="Trusted">
/// The last moment after which the holder saw that it had not lost the lock. Null if there was none, or if the silos' wall
/// clocks disagreed, when only the tokens are promised.
/// </param>
internal sealed record Hold(string Caller, long Token, TimeSpan Asked, TimeSpan Granted, TimeSpan? Trusted)
{
    /// <summary>Describes the first pair of one key's holds that breaks a promise, or returns null.</summary>
    public static string? FindViolation(IEnumerable<Hold> holds)
    {
        (Hold? previous, Hold? askedLast, Hold? trustedLast) = (null, null, null);
        foreach (Hold hold in holds.OrderBy(hold => hold.Token))
        {
            (string? problem, Hold? other) =
                hold.Token == previous?.Token ? ("two holders got one token", previous)
                : hold.Granted < askedLast?.Asked ? ("a later holder got a smaller token", askedLast)
                : hold.Granted < trustedLast?.Trusted ? ("it was granted while an earlier holder still trusted it", trustedLast)
                : (null, null);
            if (problem is not null)
            {
                return $"{problem}.\n  {other}\n=>{hold}";
            }

            previous = hold;
            askedLast = askedLast?.Asked > hold.Asked ? askedLast : hold;
            trustedLast = hold.Trusted is null || trustedLast?.Trusted > hold.Trusted ? trustedLast : hold;
        }

        return null;
    }
}
