using DistCuckoo.Faults.Checking;

namespace DistCuckoo.Faults.Tests;

public sealed class HoldTests
{
    [Fact]
    public void Holders_may_ask_in_any_order_and_hear_late() =>
        Assert.Null(Hold.FindViolation([At(1, 2, 3, 4), At(5, 0, 5, 6), At(6, 5, 20, null), At(9, 7, 8, 9)]));

    [Fact]
    public void A_repeated_token_is_found() => Assert.Contains("one token", Hold.FindViolation([At(1, 0, 1, 2), At(1, 3, 4, 5)]));

    [Fact]
    public void A_falling_token_is_found() =>
        Assert.Contains("smaller token", Hold.FindViolation([At(3, 0, 1, null), At(2, 0, 9, null), At(1, 3, 4, null)]));

    [Fact]
    public void A_holder_that_learns_too_late_is_found()
    {
        var history = new History();
        Array.ForEach([At(1, 0, 1, 7), At(2, 0, 9, null), At(3, 0, 6, 8)], hold => history.Add("key", hold));
        Assert.Contains("still trusted", Assert.Single(history.FindViolations()));
    }

    private static Hold At(long token, int asked, int granted, int? trusted) => new(
        "caller",
        token,
        TimeSpan.FromSeconds(asked),
        TimeSpan.FromSeconds(granted),
        trusted is { } seconds ? TimeSpan.FromSeconds(seconds) : null);
}
