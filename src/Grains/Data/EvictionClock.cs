using DistCuckoo.Table;

namespace DistCuckoo.Grains.Data;

/// <summary>
/// Chooses the entries that a shard evicts. Each read or overwrite of a key adds to its two bits of uses, the hand takes one
/// away as it passes, and a key that has none left goes. Scans, snapshots and counts are not uses.
/// </summary>
internal sealed class EvictionClock(HashedTable table)
{
    private double _steps;

    // So that a shard with nothing to evict is not searched again for every write.
    private EvictionRule? _rule;
    private long _passedInVain;

    /// <summary>Whether two laps have met nothing that the rule covers, and no such entry has come since.</summary>
    public bool IsSpent(EvictionRule rule) => table.Count == 0 || (rule == _rule && _passedInVain > 2L * table.Count);

    public void NotePut(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        if (_passedInVain > 0 && _rule!.Covers(key, value))
        {
            _passedInVain = 0;
        }
    }

    /// <summary>Lets the hand go on by this part of a lap, and returns the number of entries that it may now pass.</summary>
    public int Wind(double laps) => (int)(_steps = Math.Min(_steps + (laps * table.Count), table.Count));

    /// <summary>Moves on to the next entry that should go, as far as the hand has been wound.</summary>
    public bool TryChoose(EvictionRule rule, out Entry entry)
    {
        (_rule, _passedInVain) = (rule, rule == _rule ? _passedInVain : 0);
        while (_steps >= 1 && table.Hand.TryNext(out entry))
        {
            _steps--;
            bool covered = rule.Covers(entry.Key, entry.Value);
            _passedInVain = covered ? 0 : _passedInVain + 1;
            if (covered && !entry.TryAge())
            {
                return true;
            }
        }

        entry = default;
        return false;
    }
}
