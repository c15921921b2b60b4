using System.Globalization;

namespace DistCuckoo.Grains.Tests;

/// <summary>What the operations mean, on a dictionary.</summary>
internal sealed class Model
{
    private static readonly OperationCode[] Reads = [.. Enum.GetValues<OperationCode>().Where(code => !Operation.IsWrite(code))];

    /// <summary>Without those on locks, whose model is in <see cref="LockTests"/>.</summary>
    private static readonly OperationCode[] Writes =
        [.. Enum.GetValues<OperationCode>().Where(code => Operation.IsWrite(code) && code < OperationCode.Lock)];

    private readonly SortedDictionary<string, (string Value, long ExpiresAt)> _entries = new(StringComparer.Ordinal);

    public static Op RandomOperation(Random random, bool isWrite, long now)
    {
        OperationCode[] codes = isWrite ? Writes : Reads;
        OperationCode code = codes[random.Next(codes.Length)];
        string Value() =>
            random.Next(4) == 0 ? new string('x', random.Next(300)) : random.Next(4).ToString(CultureInfo.InvariantCulture);
        long number = code == OperationCode.Increment ? random.Next(-2, 3)
            : random.Next(2) == 0 ? 0
            : code is OperationCode.SetUntil or OperationCode.CompareAndSwap ? now + random.Next(-50, 200)
            : random.Next(1, 200);
        return new Op(code, $"k{random.Next(300)}", Value(), number, Value(), Operand: random.Next(-1, 2));
    }

    public SortedDictionary<string, (string Value, long ExpiresAt)> At(long now)
    {
        _entries.Where(entry => entry.Value.ExpiresAt != 0 && entry.Value.ExpiresAt <= now).ToList().ForEach(
            entry => _entries.Remove(entry.Key));
        return _entries;
    }

    public string Run(Op op, long now)
    {
        bool found = _entries.TryGetValue(op.Key, out var old) && (old.ExpiresAt == 0 || old.ExpiresAt > now);
        long expiresAt = op.Number == 0 || op.Code is OperationCode.SetUntil or OperationCode.CompareAndSwap
            ? op.Number
            : now + op.Number;
        switch (op.Code)
        {
            case OperationCode.Get when found:
                return "=" + old.Value;
            case OperationCode.GetEntry when found:
                return $"={old.Value} until {old.ExpiresAt}";
            case OperationCode.Contains when found:
                return "Yes";
            case OperationCode.Delete when found:
            case OperationCode.CompareAndDelete when found && old.Value == op.Expected:
                _entries.Remove(op.Key);
                return "Yes";
            case OperationCode.Increment or OperationCode.IncrementOrCreate:
                if (!long.TryParse(found ? old.Value : "0", CultureInfo.InvariantCulture, out long before))
                {
                    return "NotANumber";
                }

                (long delta, long ifNew) = op.Code == OperationCode.Increment ? (op.Number, 0) : (op.Operand, expiresAt);
                string sum = (before + delta).ToString(CultureInfo.InvariantCulture);
                _entries[op.Key] = (sum, found ? old.ExpiresAt : ifNew);
                return sum;
            case OperationCode.Set or OperationCode.SetUntil:
                _entries[op.Key] = (op.Value, expiresAt);
                return found ? "Yes" : "No";
            case OperationCode.TryAdd when !found:
            case OperationCode.CompareAndSwap when found ? old == (op.Expected, op.Operand) : op.Operand == Operation.Absent:
            case OperationCode.CompareAndSet when found && old.Value == op.Expected:
                _entries[op.Key] = (op.Value, expiresAt);
                return "Yes";
            case OperationCode.Expire when found:
            case OperationCode.CompareAndExpire when found && old.Value == op.Expected:
            case OperationCode.ExpireIfPrefix when found && old.Value.StartsWith(op.Expected, StringComparison.Ordinal):
                _entries[op.Key] = (old.Value, expiresAt);
                return "Yes";
            default:
                return "No";
        }
    }
}
