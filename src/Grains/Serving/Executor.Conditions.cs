using DistCuckoo.Grains.Data;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

// The writes that depend on a key's expiry, on its being a number, or on a lock's state.
internal ref partial struct Executor
{
    private Outcome CompareAndSwap(uint tag, scoped in Operation operation, bool found, scoped in Entry old)
    {
        if (found ? old.Stamp != operation.Operand || !old.Value.SequenceEqual(operation.Expected)
            : operation.Operand != Operation.Absent)
        {
            return Outcome.No;
        }

        ReadOnlySpan<byte> key = operation.Key;
        bool deletes = operation.Number != 0 && operation.Number <= now;
        if (!deletes && !(found && old.Value.SequenceEqual(operation.Value)))
        {
            return Put(tag, Change.Put(key, operation.Value, operation.Number), found ? old.Value.Length : null, Outcome.Yes);
        }

        // A value that stays as it is need not go through the log again.
        return !found ? Outcome.Yes
            : deletes ? YesIf(Commit(tag, new(ChangeKind.Delete, key)))
            : Expire(tag, key, operation.Number);
    }

    private (Outcome Outcome, long Number) TakeNumber(
        uint tag, scoped in Operation operation, scoped in Entry old, long expiresAt)
    {
        if (!CanonicalNumber.TryParse(old.Value, out long number))
        {
            return (Outcome.No, 0);
        }

        if (operation.Code == OperationCode.ReplaceNumber)
        {
            return (Put(tag, Change.Put(operation.Key, operation.Value, expiresAt), old.Value.Length, Outcome.Number), number);
        }

        Commit(tag, new Change(ChangeKind.Delete, operation.Key));
        return (Outcome.Number, number);
    }

    /// <summary>Answers with the fencing token if the claimant holds the lock afterwards.</summary>
    private (Outcome Outcome, long Number) ChangeLock(
        uint tag, scoped in Operation operation, bool found, scoped in Entry old, long until)
    {
        if (found && !LockState.IsLock(old.Value))
        {
            return (operation.Code is OperationCode.Lock or OperationCode.TryLock ? Outcome.NotALock : Outcome.No, 0);
        }

        LockState state = found ? LockState.Read(old.Value, now) : new LockState();
        long claimant = operation.Operand;
        switch (operation.Code)
        {
            case OperationCode.Unlock when state.Withdraw(claimant):
                break;
            case OperationCode.Lock or OperationCode.TryLock or OperationCode.RenewLock when state.IsHeldBy(claimant):
                state.Grant(claimant, until, state.Token);
                break;
            case OperationCode.Lock or OperationCode.TryLock when state.IsTurnOf(claimant):
                state.Grant(claimant, until, log.NextPlace());
                break;
            case OperationCode.Lock when state.Enqueue(claimant, now):
                break;
            default:
                return (Outcome.No, 0);
        }

        if (state.ExpiresAt is not { } expiresAt)
        {
            Commit(tag, new Change(ChangeKind.Delete, operation.Key));
            return (Outcome.No, 0);
        }

        Outcome outcome = Put(
            tag,
            Change.Put(operation.Key, state.ToArray(), expiresAt),
            found ? old.Value.Length : null,
            state.IsHeldBy(claimant) ? Outcome.Number : Outcome.No);
        if (state.Next is { } next)
        {
            data.Bells.Ring(next);
        }

        return (outcome, state.Token);
    }
}
