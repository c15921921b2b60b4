namespace DistCuckoo.Protocol;

/// <summary>A silo understood a request about the cluster and did not carry it out.</summary>
[GenerateSerializer, Alias("distcuckoo.refused")]
internal sealed class RefusedException(Refusal reason, string message) : Exception(message)
{
    [Id(0)]
    public Refusal Reason { get; } = reason;
}

internal enum Refusal
{
    /// <summary>The request names a shard or silo that does not exist.</summary>
    BadArgument = 0,

    /// <summary>The cluster's state does not allow it.</summary>
    NotPossible = 1,

    /// <summary>The store did not answer. Try again.</summary>
    StoreDown = 2,
}
