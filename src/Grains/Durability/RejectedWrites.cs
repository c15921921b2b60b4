namespace DistCuckoo.Grains.Durability;

/// <summary>A frame of writes, and its length on the wire.</summary>
internal readonly record struct FrameSize(WriteId Id, int Bytes);

/// <summary>
/// The frames that the store would not take. Each costs its shard a reload, so their retries are refused at the door, and
/// after a large one so is every frame as large, for a minute.
/// </summary>
internal sealed class RejectedWrites(Machine machine)
{
    private const int KeptMilliseconds = 60_000;

    private volatile Rejection[] _recent = [];

    /// <summary>Why all frames past some size are being refused, or null.</summary>
    public string? Problem => _recent.Where(each => each.IsLarge && IsRecent(each)).MinBy(each => each.Frame.Bytes)?.Message;

    /// <summary>Called from one thread.</summary>
    public void Add(FrameSize frame, string reason) => _recent =
        [.. _recent.Where(IsRecent), new Rejection(frame, reason, machine.Milliseconds + KeptMilliseconds)];

    /// <summary>Why a frame is refused, or null.</summary>
    public string? Against(FrameSize frame)
    {
        foreach (Rejection rejection in _recent)
        {
            if ((rejection.Frame.Id == frame.Id || (rejection.IsLarge && frame.Bytes >= rejection.Frame.Bytes))
                && IsRecent(rejection))
            {
                return rejection.Message;
            }
        }

        return null;
    }

    private bool IsRecent(Rejection rejection) => machine.Milliseconds < rejection.Until;

    private sealed record Rejection(FrameSize Frame, string Reason, long Until)
    {
        public bool IsLarge => Frame.Bytes >= RejectedException.LargeBytes;

        public string Message => $"The store does not take a write of {Frame.Bytes} bytes. {Reason}";
    }
}
