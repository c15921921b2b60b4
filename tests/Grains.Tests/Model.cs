using System.Globalization;

namespace DistCuckoo.Grains.Tests;

/// <summary>What the operations mean, on a dictionary.</summary>
internal sealed class Model
{
    private readonly SortedDictionary<string, (string Value, long ExpiresAt)> _entries = new(StringComparer.Ordinal);

    public static Op RandomOperation(Random random, bool isWrite, long now)
    {
        var code = (OperationCode)(isWrite ? random.Next(3, 11) : random.Next(1, 3));
        string Value() =>
            random.Next(4) == 0 ? new string('x', random.Next(300)) : random.Next(4).ToString(CultureInfo.InvariantCulture);
        long number = code == OperationCode.Increment ? random.Next(-2, 3)
            : random.Next(2) == 0 ? 0
            : code == OperationCode.SetUntil ? now + random.Next(-50, 200)
            : random.Next(1, 200);
        return new Op(code, $"k{random.Next(300)}", Value(), number, Value());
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
        long expiresAt = op.Number == 0 || op.Code == OperationCode.SetUntil ? op.Number : now + op.Number;
        switch (op.Code)
        {
            case OperationCode.Get when found:
                return "=" + old.Value;
            case OperationCode.Contains when found:
                return "Yes";
            case OperationCode.Delete when found:
                _entries.Remove(op.Key);
                return "Yes";
            case OperationCode.Increment:
                if (!long.TryParse(found ? old.Value : "0", CultureInfo.InvariantCulture, out long before))
                {
                    return "NotANumber";
                }

                return (_entries[op.Key] = ((before + op.Number)
                    .ToString(CultureInfo.InvariantCulture), found ? old.ExpiresAt : 0)).Item1;
            case OperationCode.Set or OperationCode.SetUntil:
                _entries[op.Key] = (op.Value, expiresAt);
                return found ? "Yes" : "No";
            case OperationCode.TryAdd when !found:
            case OperationCode.CompareAndSet when found && old.Value == op.Expected:
                _entries[op.Key] = (op.Value, expiresAt);
                return "Yes";
            case OperationCode.Expire when found:
            case OperationCode.ExpireIfPrefix when found && old.Value.StartsWith(op.Expected, StringComparison.Ordinal):
                _entries[op.Key] = (old.Value, expiresAt);
                return "Yes";
            default:
                return "No";
        }
    }
}
