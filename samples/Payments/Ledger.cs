using DistCuckoo;

namespace Payments;

internal sealed record Payment(int Cents);

internal sealed record Receipt(Guid Id, int Cents, long TotalCents);

/// <summary>What is remembered under an idempotency key. It has no receipt until the payment is booked.</summary>
internal sealed record Attempt(Payment Payment, Receipt? Receipt);

/// <summary>
/// Books each payment at most once, however often it is sent and to whichever instance of the service. It takes no lock: a
/// lock passes on when its holder dies, and the next holder could not tell whether the payment had been booked.
/// </summary>
internal sealed class Ledger(IDistCuckooClient table)
{
    private static readonly TimeSpan KeyLife = TimeSpan.FromDays(1);

    private readonly IDistCuckooClient _attempts = table.WithPrefix("payment:");
    private readonly IDistCuckooClient _totals = table.WithPrefix("total:");

    public async Task<long> TotalAsync(int account) => await _totals.GetJsonAsync<long>($"{account}");

    /// <summary>
    /// Returns this attempt, or the earlier one with the same key. It takes no cancellation token: a caller that hangs up
    /// must not leave the payment half done.
    /// </summary>
    public async Task<Attempt> PayAsync(int account, string idempotencyKey, Payment payment)
    {
        string claim = $"{account}:{idempotencyKey}";
        while (!await _attempts.TryAddJsonAsync(claim, new Attempt(payment, null), KeyLife))
        {
            // Absent means that the earlier claim has just been given up.
            if (await _attempts.GetJsonAsync<Attempt>(claim) is { } earlier)
            {
                return earlier;
            }
        }

        long total;
        try
        {
            total = await _totals.IncrementAsync($"{account}", payment.Cents);
        }
        catch (DistCuckooException error) when (error is not OutcomeUnknownException)
        {
            // Certainly not booked, so the key may be used again. After an unknown outcome it stays claimed.
            await _attempts.DeleteAsync(claim);
            throw;
        }

        var booked = new Attempt(payment, new Receipt(Guid.NewGuid(), payment.Cents, total));
        await _attempts.SetJsonAsync(claim, booked, KeyLife);
        return booked;
    }
}
