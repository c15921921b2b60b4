namespace DistCuckoo.Resp.Wire;

/// <summary>
/// Counts the memory that a connection holds against its limit, and all but the first of it against the port's. Whoever can
/// do without asks whether it <see cref="Fits"/>; what cannot be refused, such as an error reply, is just taken.
/// </summary>
internal sealed class Allowance(long limit, Allowance? port = null)
{
    public const string Refusal =
        "ERR too much is waiting on this connection or this port. Read the replies, or ask for less at once";

    private long _used;

    public long Used => Volatile.Read(ref _used);

    /// <summary>So far past the limit that refusing has not helped.</summary>
    public bool IsOverrun => Used > limit + (limit / 4) || (Used > RespLimits.AssuredBytes && port is { IsOverrun: true });

    public bool Fits(long bytes) =>
        Used + bytes is var wanted && wanted <= limit && (wanted <= RespLimits.AssuredBytes || (port?.Fits(bytes) ?? true));

    /// <exception cref="RespException">It does not fit.</exception>
    public void Demand(long bytes)
    {
        if (!Fits(bytes))
        {
            throw new RespException(Refusal);
        }
    }

    public void Take(long bytes)
    {
        long used = Interlocked.Add(ref _used, bytes);
        long excess = Math.Max(used, RespLimits.AssuredBytes) - Math.Max(used - bytes, RespLimits.AssuredBytes);
        if (excess != 0)
        {
            port?.Take(excess);
        }
    }

    public void Give(long bytes) => Take(-bytes);
}
