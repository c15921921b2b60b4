using DistCuckoo;

namespace Payments;

/// <summary>Counts each account's requests per minute, across all instances of the service.</summary>
internal sealed class RateLimiter(IDistCuckooClient table, IConfiguration configuration)
{
    private readonly int _limit = configuration.GetValue("PaymentsPerMinute", 10);

    public async Task<bool> AllowsAsync(int account)
    {
        string counter = $"rate:{account}:{DateTimeOffset.UtcNow.ToUnixTimeSeconds() / 60}";

        // The counter is born with its expiry and an increment keeps it, so no crash leaves one behind for good.
        await table.TryAddAsync(counter, "0", TimeSpan.FromMinutes(5));
        return await table.IncrementAsync(counter) <= _limit;
    }
}
