namespace DistCuckoo.Protocol;

/// <summary>
/// The value under a lock's key: who holds it and who waits, in order. Being an ordinary value, it goes through snapshots,
/// failovers and splits like any other. It is a marker, the holder's fencing token, and then 16 bytes for each claim: a
/// claimant's random number and when its claim lapses. The first claim is the holder's, and has lapsed if there is none.
/// </summary>
internal sealed class LockState
{
    /// <summary>Each change rewrites the value, so this bounds what a lock costs the log.</summary>
    public const int MostWaiters = 256;

    /// <summary>A waiter asks again at least this often, which keeps its place.</summary>
    public const int AskMilliseconds = 1000;

    /// <summary>How long a waiter that has died can hold up those behind it.</summary>
    public const int PlaceMilliseconds = 5 * AskMilliseconds;

    private const int ClaimBytes = 2 * sizeof(long);

    private readonly List<Claim> _waiters = [];
    private Claim? _holder;

    public long Token { get; private set; }

    /// <summary>The waiter whose turn is next.</summary>
    public long? Next => _waiters is [var first, ..] ? first.Claimant : null;

    /// <summary>When the last claim lapses, or null if there is none.</summary>
    public long? ExpiresAt => _waiters.Select(claim => (long?)claim.Until).Append(_holder?.Until).Max();

    /// <summary>It is not UTF-8, so no text or JSON starts with it.</summary>
    private static ReadOnlySpan<byte> Marker => [0xDC, (byte)'l', (byte)'o', (byte)'c', (byte)'k', 1];

    public static bool IsLock(ReadOnlySpan<byte> value) =>
        value.StartsWith(Marker)
        && Math.DivRem(value.Length - Marker.Length - sizeof(long), ClaimBytes) is ( >= 1 and <= 1 + MostWaiters, 0);

    /// <summary>Reads a value that <see cref="IsLock"/>, without the claims that have lapsed by <paramref name="now"/>.</summary>
    public static LockState Read(ReadOnlySpan<byte> value, long now)
    {
        var reader = new ByteReader(value[Marker.Length..]);
        var state = new LockState { Token = reader.ReadFixed(), _holder = Claim.Read(ref reader, now) };
        while (!reader.AtEnd)
        {
            if (Claim.Read(ref reader, now) is { } waiter)
            {
                state._waiters.Add(waiter);
            }
        }

        return state;
    }

    public bool IsHeldBy(long claimant) => _holder?.Claimant == claimant;

    /// <summary>Whether the lock is free, and nobody waits ahead of the claimant.</summary>
    public bool IsTurnOf(long claimant) => _holder is null && (Next ?? claimant) == claimant;

    /// <summary>When the claims ahead of the claimant will all have lapsed, unless renewed, or 0 if there are none.</summary>
    public long TurnAt(long claimant) =>
        _waiters.TakeWhile(claim => claim.Claimant != claimant).Select(claim => claim.Until).Append(_holder?.Until ?? 0).Max();

    public void Grant(long claimant, long until, long token)
    {
        Withdraw(claimant);
        (_holder, Token) = (new Claim(claimant, until), token);
    }

    /// <summary>Keeps the claimant's place, or gives it the last one, and returns false if there is no room.</summary>
    public bool Enqueue(long claimant, long now)
    {
        var claim = new Claim(claimant, Math.Min(now + PlaceMilliseconds, Limits.LatestExpiry));
        if (_waiters.FindIndex(other => other.Claimant == claimant) is >= 0 and var place)
        {
            _waiters[place] = claim;
            return true;
        }

        if (_waiters.Count == MostWaiters)
        {
            return false;
        }

        _waiters.Add(claim);
        return true;
    }

    /// <summary>Removes the claimant's hold or place, and returns whether it had one.</summary>
    public bool Withdraw(long claimant)
    {
        bool held = IsHeldBy(claimant);
        _holder = held ? null : _holder;
        return _waiters.RemoveAll(claim => claim.Claimant == claimant) > 0 || held;
    }

    public byte[] ToArray()
    {
        var writer = new ByteWriter();
        writer.WriteRaw(Marker);
        writer.WriteFixed(Token);
        foreach (Claim claim in _waiters.Prepend(_holder ?? default))
        {
            writer.WriteFixed(claim.Claimant);
            writer.WriteFixed(claim.Until);
        }

        return writer.Take();
    }

    private readonly record struct Claim(long Claimant, long Until)
    {
        /// <summary>Anyone can store such a value, and an expiry beyond the limit would be damage in the log.</summary>
        public static Claim? Read(scoped ref ByteReader reader, long now) =>
            new Claim(reader.ReadFixed(), Math.Min(reader.ReadFixed(), Limits.LatestExpiry)) is var claim && claim.Until > now
                ? claim
                : null;
    }
}
