using DistCuckoo;

namespace Payments;

/// <summary>Counts each account's requests in the minute from its first, across all instances of the service.</summary>
internal sealed class RateLimiter(IDistCuckooClient table, IConfiguration configuration)
{
    private readonly IDistCuckooClient _counters = table.WithPrefix("rate:");
    private readonly int _limit = configuration.GetValue("PaymentsPerMinute", 10);

    /// <summary>Returns null if the request may go ahead, and otherwise how long it is until the count starts over.</summary>
    public async Task<TimeSpan?> CountAsync(int account)
    {
        // The counter is born with its expiry and keeps it, so no crash leaves one behind for good.
        if (await _counters.IncrementOrCreateAsync($"{account}", TimeSpan.FromMinutes(1)) <= _limit)
        {
            return null;
        }

        TableEntry? counter = await _counters.GetEntryAsync($"{account}");
        return counter?.ExpiresAt - DateTimeOffset.UtcNow ?? TimeSpan.Zero;
    }
}
