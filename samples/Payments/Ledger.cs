using DistCuckoo;

namespace Payments;

internal sealed record Payment(int Cents);

internal sealed record Receipt(Guid Id, int Cents, long TotalCents);

/// <summary>What is remembered under an idempotency key. It has no receipt until the payment is booked.</summary>
internal sealed record Attempt(Payment Payment, Receipt? Receipt);

/// <summary>Books each payment at most once, however often it is sent and to whichever instance of the service.</summary>
internal sealed class Ledger(IDistCuckooClient table)
{
    private static readonly TimeSpan KeyLife = TimeSpan.FromDays(1);

    public async Task<long> TotalAsync(int account) => await table.GetJsonAsync<long>(TotalOf(account));

    /// <summary>
    /// Returns this attempt, or the earlier one with the same key. It takes no cancellation token: a caller that hangs up
    /// must not leave the payment half done.
    /// </summary>
    public async Task<Attempt> PayAsync(int account, string idempotencyKey, Payment payment)
    {
        string claim = $"payment:{account}:{idempotencyKey}";
        while (!await table.TryAddJsonAsync(claim, new Attempt(payment, null), KeyLife))
        {
            // Absent means that the earlier claim has just been given up.
            if (await table.GetJsonAsync<Attempt>(claim) is { } earlier)
            {
                return earlier;
            }
        }

        long total;
        try
        {
            total = await table.IncrementAsync(TotalOf(account), payment.Cents);
        }
        catch (DistCuckooException error) when (error is not OutcomeUnknownException)
        {
            // Certainly not booked, so the key may be used again. After an unknown outcome it stays claimed.
            await table.DeleteAsync(claim);
            throw;
        }

        var booked = new Attempt(payment, new Receipt(Guid.NewGuid(), payment.Cents, total));
        await table.SetJsonAsync(claim, booked, KeyLife);
        return booked;
    }

    private static string TotalOf(int account) => $"total:{account}";
}
