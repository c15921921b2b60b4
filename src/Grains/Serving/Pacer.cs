namespace DistCuckoo.Grains.Serving;

/// <summary>Lets background work run flat out on an idle silo, and take about a sixth of one core on a busy one.</summary>
internal sealed class Pacer(Machine machine)
{
    private const int QuietMilliseconds = 50;

    private long _lastRequest;

    public void NoteRequest()
    {
        // Writing only when the tick has changed keeps the cores from fighting over this cache line.
        long now = machine.Milliseconds;
        if (Volatile.Read(ref _lastRequest) != now)
        {
            Volatile.Write(ref _lastRequest, now);
        }
    }

    /// <summary>Call between two slices, outside the shard's lock.</summary>
    public void Rest()
    {
        if (machine.Milliseconds - Volatile.Read(ref _lastRequest) < QuietMilliseconds)
        {
            machine.Sleep(TimeSpan.FromMilliseconds(1));
        }
    }
}
