namespace DistCuckoo.Protocol;

/// <summary>Names a write frame, so that a shard applies it once however many copies arrive.</summary>
/// <param name="Session">A random name for one sender, which has one frame under way at a time.</param>
/// <param name="Sequence">Rises with each frame of the session.</param>
/// <param name="KnownLsn">
/// A log record that was durable before the first copy was sent. The frame can only have been applied after it, which
/// lets a shard tell a new frame from one that it may have forgotten, without any clock.
/// </param>
[GenerateSerializer, Immutable, Alias("distcuckoo.write-id")]
internal readonly record struct WriteId(Guid Session, long Sequence, long KnownLsn);
