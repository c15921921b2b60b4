namespace DistCuckoo.Batching;

/// <summary>A frame that still takes operations.</summary>
internal sealed class FrameBuffer
{
    public ByteWriter Operations { get; } = new();

    public List<Waiter> Waiters { get; } = [];

    /// <summary>The most that it may hold on to while it is empty.</summary>
    public long KeptBytes { get; set; }
}

/// <summary>Keeps the buffers of sealed frames for later ones, up to a number of bytes, however many shards there are.</summary>
internal sealed class FrameBuffers(long limit)
{
    private const int BytesPerBuffer = 512;
    private const int BytesPerSlot = 24;

    private readonly Stack<FrameBuffer> _idle = new();
    private long _keptBytes;

    public FrameBuffer Rent()
    {
        if (!_idle.TryPop(out FrameBuffer? buffer))
        {
            return new FrameBuffer();
        }

        _keptBytes -= buffer.KeptBytes;
        return buffer;
    }

    public void Return(FrameBuffer buffer)
    {
        // Both parts grow by doubling.
        long used = buffer.Operations.Length + (buffer.Waiters.Count * BytesPerSlot);
        buffer.KeptBytes = Math.Max(buffer.KeptBytes, BytesPerBuffer + (2 * used));
        if (_keptBytes + buffer.KeptBytes <= limit)
        {
            buffer.Operations.Clear();
            buffer.Waiters.Clear();
            _keptBytes += buffer.KeptBytes;
            _idle.Push(buffer);
        }
    }
}
