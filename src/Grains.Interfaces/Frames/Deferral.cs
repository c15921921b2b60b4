namespace DistCuckoo.Protocol;

/// <summary>
/// Why a reply holds no result for a read. It stands where the result would, so its numbers lie above every
/// <see cref="Outcome"/>. They are on the wire.
/// </summary>
internal enum Deferral : byte
{
    /// <summary>Its shard does not serve here just now. The shard's grain will say why.</summary>
    Away = 0x80,

    /// <summary>Its key may have a write that is not durable yet. Ask again, patiently.</summary>
    Waits = 0x81,

    /// <summary>The reply was full. Ask again.</summary>
    NoRoom = 0x82,

    /// <summary>A <see cref="LargeValue"/> follows.</summary>
    Large = 0x83,
}
