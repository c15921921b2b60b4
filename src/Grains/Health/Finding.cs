namespace DistCuckoo.Grains.Health;

/// <summary>One thing that is wrong in one place. <see cref="ProblemList"/> puts those with one cause together.</summary>
/// <param name="Kind">What is wrong.</param>
/// <param name="Cause">Why, in whole sentences, or empty if the kind says it all.</param>
/// <param name="Silo">The name of the silo, or null for a shard that has no owner.</param>
/// <param name="Shard">The shard, or null for the silo as a whole.</param>
[GenerateSerializer, Immutable, Alias("distcuckoo.finding")]
internal sealed record Finding(ProblemKind Kind, string Cause, string? Silo, int? Shard = null)
{
    /// <summary>The same while the trouble lasts, although the store may give a different error each time.</summary>
    public (ProblemKind, string?, int?, string?) Identity =>
        (Kind, Silo, Shard, Kind == ProblemKind.ConnectionLimit ? Cause : null);
}
