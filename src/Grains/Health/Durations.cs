namespace DistCuckoo.Grains.Health;

/// <summary>Tells how long findings have lasted, for those that are normal when they are brief.</summary>
internal sealed class Durations(Machine machine)
{
    private readonly Lock _lock = new();
    private Dictionary<(ProblemKind, string?, int?, string?), long> _since = [];

    /// <summary>Takes all that is found now, and keeps what has been found every time for at least its grace.</summary>
    public List<Finding> KeepLasting(IReadOnlyList<Finding> found, Func<ProblemKind, TimeSpan> grace)
    {
        lock (_lock)
        {
            long now = machine.Milliseconds;
            _since = found.Select(finding => finding.Identity).Distinct()
                .ToDictionary(identity => identity, identity => _since.GetValueOrDefault(identity, now));
            return [.. found.Where(finding => now - _since[finding.Identity] >= grace(finding.Kind).TotalMilliseconds)];
        }
    }
}
