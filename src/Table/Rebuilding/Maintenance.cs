using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table.Rebuilding;

/// <summary>Decides when a table is rebuilt or compacted and to what size, and paces that work against the writes.</summary>
internal sealed class Maintenance(TableSettings settings, SlotIndex index, RecordArena arena)
{
    /// <summary>The work that one write does. At this pace a growth ends before the keys have grown by 3%.</summary>
    private const int UnitsPerWrite = 48;

    // Growing by this factor moves each key about three times in all, and averages 1.22 slots per key.
    private const double Growth = 1.4, LeastGrowth = 1.2;

    // A table that is losing keys is rebuilt to 7/8 of the working load, so tombstones have an eighth of it to fill.
    private const double ChurnShare = 0.875;

    // After a failure: new seeds, then larger tables too, then no more. Only a poor hash function gets that far.
    private const int SameSizeRetries = 4, MostRetries = 8;

    // Smaller gains are not worth a rebuild.
    private const int LeastSlots = 1024, LeastDeadBytes = 32 * 1024;

    private readonly Compactor _compactor = new(arena);
    private int _countAtStart = settings.Capacity;
    private int _peakCount;
    private int _retries;
    private bool _sheds;
    private double _progress;

    public int Count { get; private set; }

    /// <summary>Writes compact once the waste passes one part in this many of the live bytes; with 0, never.</summary>
    public int WasteShare { get; set; } = settings.MaintainsItself ? 8 : 0;

    public bool IsActive => index.IsRebuilding || _compactor.IsActive || HasFailed;

    public bool WantsRebuild => !IsActive
        && (IsSparse || HasWaste(share: 5) || index.Current.Tombstones > Math.Max(index.Current.Length, LeastSlots) / 4);

    public long ReclaimableBytes => arena.WastedBytes + Math.Max(
        0, SlotArray.BytesFor(index.Current.Length) - SlotArray.BytesFor(Parameters.SlotsFor(Count, Parameters.WorkingLoad)));

    /// <summary>From 0 to 1. It never falls within a rebuild, even if that has to start again.</summary>
    public double Progress => IsActive
        ? _progress = Math.Max(_progress, _sheds ? (index.Progress + _compactor.Progress) / 2 : index.Progress)
        : 1;

    /// <summary>The bytes that the same entries would take in a new table.</summary>
    public long CompactBytes => arena.LiveBytes + SlotArray.BytesFor((int)(Count / Parameters.WorkingLoad));

    private CuckooParameters Parameters { get; set; } = settings.Parameters;

    private bool HasFailed => index.Current.Failures > 0 && _retries < MostRetries;

    // Measured against the peak too, or a table sized in advance would shrink while it is being filled.
    private bool IsSparse => index.Current.Length > LeastSlots && settings.FixedSlots is null
        && Count < _peakCount / 2 && Count < index.Current.Length * Parameters.WorkingLoad / 2;

    // What the current table will hold once all keys have moved in.
    private int Projected => Count + index.Current.Tombstones;

    public void StartRebuild(double load) => StartRebuild(load, Parameters.ForWorkingLoad(load));

    /// <summary>Rebuilds the table to a shape that it then keeps as it grows and shrinks.</summary>
    public void StartRebuild(TableShape shape)
    {
        StartRebuild(shape.Load, shape.Parameters);
        Parameters = shape.Parameters;
    }

    /// <summary>Makes sure that the current table can take one more key. No record moves.</summary>
    /// <exception cref="TableFullException">It cannot.</exception>
    public void MakeRoom()
    {
        CuckooSlots current = index.Current;
        if (Projected < current.RebuildAt)
        {
            return;
        }

        if (settings.FixedSlots is not null)
        {
            MakeRoomInPlace(current);
            return;
        }

        if (!index.IsPreparing)
        {
            StartAtLimit();
        }

        if (current.Occupied >= current.Capacity)
        {
            index.Switch();
            MakeRoom();
        }
    }

    /// <summary>Follows every write, and moves on whatever is under way.</summary>
    /// <param name="added">The change in the number of keys.</param>
    /// <param name="killedBytes">The size of the record that the write left dead.</param>
    public void AfterWrite(int added, long killedBytes)
    {
        Count += added;
        _peakCount = Math.Max(_peakCount, Count);
        if (IsActive || (killedBytes != 0 && WasteShare != 0))
        {
            Maintain(killedBytes);
        }
    }

    /// <summary>Does one small step of whatever is under way.</summary>
    /// <exception cref="TableFullException">The rebuild needs a further table, and there is no memory for it.</exception>
    public void Advance(long killedBytes = 0)
    {
        if (!index.IsPreparing && index.IsMoving && Projected > index.Current.RebuildAt && settings.FixedSlots is null)
        {
            StartAtLimit();
        }
        else if (!index.IsPreparing && HasFailed)
        {
            StartAfterFailure();
        }

        if (index.IsRebuilding)
        {
            // Compaction waits for the slots, so a write that leaves much dead hurries them.
            index.Advance(UnitsPerWrite + (int)Math.Min(killedBytes / Compactor.BytesPerUnit, 64 * UnitsPerWrite));
        }
        else if (_compactor.IsActive)
        {
            // Keeping the waste to one part in n means copying about n / 2 live bytes for each dead one.
            long bytes = Math.Max(4, WasteShare / 2) * killedBytes;
            _compactor.Advance(index.Current, UnitsPerWrite + (bytes / Compactor.BytesPerUnit));
        }
    }

    private bool HasWaste(int share) => arena.WastedBytes > Math.Max(arena.LiveBytes / share, LeastDeadBytes);

    private void StartRebuild(double load, CuckooParameters parameters)
    {
        Start(parameters.SlotsFor(Count, load), parameters);
        _compactor.StartFull();
        _sheds = _compactor.IsActive;
    }

    private void Maintain(long killedBytes)
    {
        try
        {
            if (settings.MaintainsItself && !index.IsRebuilding && IsSparse)
            {
                Start(Parameters.SlotsFor(Count, Parameters.WorkingLoad * ChurnShare), Parameters);
            }
            else if (WasteShare != 0 && !IsActive && HasWaste(WasteShare))
            {
                (_progress, _sheds) = (0, true);
                _compactor.StartPartial();
            }

            Advance(killedBytes);
        }
        catch (TableFullException)
        {
            // The write has succeeded and the table is whole. The insert that cannot do without the memory will report this.
        }
    }

    private void StartAtLimit()
    {
        bool isGrowing = Count - _countAtStart >= index.Current.Tombstones;
        double load = isGrowing ? Parameters.RebuildLoad / LeastGrowth : Parameters.WorkingLoad * ChurnShare;
        int slots = Parameters.SlotsFor(Count, load);
        if (slots == CuckooParameters.MaxSlots)
        {
            throw new TableFullException($"The table cannot grow beyond its {Count} keys.");
        }

        if (isGrowing)
        {
            double rung = Math.Ceiling(Math.Log(slots, Growth) - settings.Stagger) + settings.Stagger;
            slots = (int)Math.Min(Math.Ceiling(Math.Pow(Growth, rung)), CuckooParameters.MaxSlots);
        }

        Start(slots, Parameters);
    }

    private void StartAfterFailure()
    {
        CuckooSlots current = index.Current;
        bool keepsSize = _retries < SameSizeRetries || settings.FixedSlots is not null;
        index.Start((int)Math.Min(current.Length * (keepsSize ? 1 : LeastGrowth), CuckooParameters.MaxSlots), current.Parameters);
        _retries++;
    }

    // The paper's own scheme: at the limit, rebuild at once and at the same size.
    private void MakeRoomInPlace(CuckooSlots current)
    {
        if (Count >= current.Capacity)
        {
            throw new TableFullException($"The table's {current.Length} slots are at their greatest load.");
        }

        if (Projected >= current.Capacity)
        {
            Start(current.Length, current.Parameters);
            while (index.IsRebuilding)
            {
                index.Advance(UnitsPerWrite);
            }
        }
    }

    private void Start(int slots, CuckooParameters parameters)
    {
        if (!IsActive)
        {
            (_progress, _sheds) = (0, false);
        }

        index.Start(slots, parameters);
        _countAtStart = _peakCount = Count;
        _retries = 0;
    }
}
