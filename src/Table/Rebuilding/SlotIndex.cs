using DistCuckoo.Table.Memory;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table.Rebuilding;

/// <summary>
/// The slots of a table through its rebuilds. A rebuild has three stages, each done in small steps:
/// fault in the pages of the next table; make it current and move the keys over; give back the pages of the old one.
/// If the new table fills or fails half way, another rebuild starts on top, so no write ever waits for one to finish.
/// </summary>
internal sealed class SlotIndex : IDisposable
{
    private const int SlotsPerUnit = 16, MostPagesPerStep = 32, DiscardStep = 256 * 1024;

    // Steady inserts keep the lanes busy for ever, so a rebuild waits only this long for them to empty.
    private const int MostSettlingSteps = 1024;

    private readonly TableSettings _settings;
    private readonly Stack<(CuckooSlots Table, long Kept)> _retired = new();
    private SplitMix _seeds;
    private CuckooSlots? _next;
    private long _touched;
    private long _due;
    private int _pagesPerStep;
    private int _settlingSteps;
    private int _pastFailures;

    public SlotIndex(TableSettings settings)
    {
        _settings = settings;
        _seeds = new SplitMix(settings.Seed);
        CuckooParameters parameters = settings.Parameters;
        Current = Create(settings.FixedSlots ?? parameters.SlotsFor(settings.Capacity, parameters.WorkingLoad), parameters);
        Current.Array.Memory.Touch(0, Current.Array.Memory.Length);
    }

    /// <summary>The table that takes inserts. Keys not yet moved are in its chain of older ones.</summary>
    public CuckooSlots Current { get; private set; }

    public bool IsPreparing => _next is not null;

    public bool IsMoving { get; private set; }

    public bool IsRebuilding => IsPreparing || IsMoving || _retired.Count > 0;

    public long Rebuilds { get; private set; }

    public int Failures => _pastFailures + Current.Failures;

    public int Tombstones => TombstonesFrom(Current);

    public double Progress => (_next, Current.Older) switch
    {
        ({ } next, _) => 0.1 * _touched / next.Array.Memory.Length,
        (_, { } older) => 0.1 + (0.9 * Math.Min(1, (double)older.Drained / older.Length)),
        _ => 1,
    };

    public long AllocatedBytes
    {
        get
        {
            long bytes = _next?.Array.Memory.ResidentBytes(_touched) ?? 0;
            for (CuckooSlots? table = Current; table is not null; table = table.Older)
            {
                bytes += table.Array.Memory.ResidentBytes(table.Array.Memory.Length);
            }

            foreach ((_, long kept) in _retired)
            {
                bytes += kept;
            }

            return bytes;
        }
    }

    /// <summary>Starts a rebuild, in place of one whose table is not yet current.</summary>
    /// <exception cref="TableFullException">There is no memory for it; nothing has changed.</exception>
    public void Start(int slots, CuckooParameters parameters)
    {
        CuckooSlots next = Create(slots, parameters);
        if (_next is not null)
        {
            _retired.Push((_next, _touched));
        }

        _next = next;
        _touched = _due = 0;

        // The pages must be in before writes fill the current table.
        double room = Math.Max(1, Current.Capacity - Current.Occupied);
        _pagesPerStep = (int)Math.Min(Math.Ceiling(next.Array.Memory.Length / room / NativeBlock.PageSize), MostPagesPerStep);
    }

    /// <summary>Makes the next table current, whether or not all its pages are in.</summary>
    public void Switch()
    {
        _pastFailures += Current.Failures;
        _next!.Older = Current;
        Current = _next;
        _next = null;
        IsMoving = true;
        Rebuilds++;
    }

    /// <summary>Does one step: a few pages, or about this many units, each the cost of moving or evicting one key.</summary>
    public void Advance(int units)
    {
        if (_retired.Count > 0)
        {
            Discard();
        }

        if (_next is not null)
        {
            Prepare(_next.Array.Memory);
        }
        else if (Current.Older is { } older)
        {
            Move(older, units);
        }
        else if (IsMoving)
        {
            IsMoving = !Current.Settle() && --_settlingSteps > 0;
        }
    }

    public void Dispose()
    {
        _next?.Dispose();
        for (CuckooSlots? table = Current; table is not null; table = table.Older)
        {
            table.Dispose();
        }

        while (_retired.TryPop(out (CuckooSlots Table, long) retired))
        {
            retired.Table.Dispose();
        }
    }

    private static int TombstonesFrom(CuckooSlots? table) => table is null ? 0 : table.Tombstones + TombstonesFrom(table.Older);

    private CuckooSlots Create(int slots, CuckooParameters parameters) =>
        new(slots, parameters, _seeds.Next(), _settings.Observer);

    private void Prepare(NativeBlock memory)
    {
        _due += (long)_pagesPerStep * NativeBlock.PageSize;
        long end = Math.Min(_due, memory.Length);
        if (end < memory.Length && end - _touched < NativeBlock.TouchStep)
        {
            return;
        }

        memory.Touch(_touched, end);
        _touched = end;
        if (end == memory.Length)
        {
            Switch();
        }
    }

    private void Move(CuckooSlots older, int units)
    {
        CuckooSlots current = Current;
        for (int budget = units * SlotsPerUnit; budget > 0 && older.Live > 0; budget--)
        {
            Slot slot = older.TakeNext();
            if (slot.IsLive)
            {
                budget -= (1 + current.Add(slot)) * SlotsPerUnit;
            }
        }

        if (older.Live == 0)
        {
            current.Older = older.Older;
            _retired.Push((older, older.Array.Memory.Length));
            _settlingSteps = MostSettlingSteps;
        }
    }

    private void Discard()
    {
        (CuckooSlots table, long kept) = _retired.Pop();
        if (kept <= DiscardStep)
        {
            table.Dispose();
            return;
        }

        long from = (kept - 1) / DiscardStep * DiscardStep;
        table.Array.Memory.Discard(from, kept);
        _retired.Push((table, from));
    }
}
