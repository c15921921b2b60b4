namespace DistCuckoo.Grains.Durability;

/// <summary>The last log record that the store has confirmed.</summary>
/// <param name="Lsn">Its number.</param>
/// <param name="KeyCount">The number of keys after it.</param>
/// <param name="Checksum">Null if an earlier owner wrote it.</param>
internal readonly record struct DurableEnd(long Lsn, long KeyCount, long? Checksum);
