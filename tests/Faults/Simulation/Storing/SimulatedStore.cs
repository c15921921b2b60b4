using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Storage;

namespace DistCuckoo.Faults.Simulation.Storing;

/// <summary>What becomes of one request.</summary>
internal enum StoreMishap
{
    None,

    /// <summary>It is carried out, and its caller gets an error.</summary>
    LostReply,

    /// <summary>It is carried out, and its caller hears of it much later.</summary>
    LateReply,

    /// <summary>Its caller gets an error, and it is carried out much later.</summary>
    Late,

    /// <summary>It is carried out now, and again much later.</summary>
    Doubled,
}

/// <summary>Waits for a request that it <paramref name="Fits"/>, and then acts once, before the request is sent.</summary>
internal sealed record StoreTrap(Func<StoreLink, StoreRequest, bool> Fits, Func<StoreLink, StoreRequest, StoreMishap> Spring);

/// <summary>The database server, which every silo reaches through a <see cref="StoreLink"/>.</summary>
internal sealed class SimulatedStore : IDisposable
{
    private readonly Scheduler _scheduler;
    private readonly Journal _journal;
    private readonly List<Action> _late = [];
    private MemoryStore? _standby;
    private Action? _openTransaction;

    public SimulatedStore(Scheduler scheduler, Journal journal, int shards)
    {
        (_scheduler, _journal) = (scheduler, journal);
        (Stall, Refusal, Rejection) = (new(scheduler), new(scheduler), new(scheduler));
        var database = new MemoryDatabase(Data);
        Schema.Ensure(database, shards);
        long seed = scheduler.Random.NextInt64();
        database.Execute("UPDATE distcuckoo_store SET hash_seed = $1, hash_seed_inverted = $2", seed, ~seed);
        Direct = Store.Open(database, shards);
    }

    public MemoryStore Data { get; } = new();

    /// <summary>The view of one who meets no faults, and takes no time.</summary>
    public Store Direct { get; }

    /// <summary>Requests wait.</summary>
    public Outage Stall { get; }

    /// <summary>Requests fail at once.</summary>
    public Outage Refusal { get; }

    /// <summary>Commits of anything but empty records fail.</summary>
    public Outage Rejection { get; }

    public List<StoreTrap> Traps { get; } = [];

    /// <summary>The longest that anything late takes.</summary>
    public TimeSpan Lateness { get; init; }

    /// <summary>Rises when another server takes over, which no earlier request reaches.</summary>
    public int Era { get; private set; }

    public StoreMishap Spring(StoreLink link, StoreRequest request)
    {
        int found = Traps.Count == 0 ? -1 : Traps.FindIndex(trap => trap.Fits(link, request));
        if (found < 0)
        {
            return StoreMishap.None;
        }

        StoreTrap sprung = Traps[found];
        Traps.RemoveAt(found);
        return sprung.Spring(link, request);
    }

    public T Answer<T>(StoreRequest request, Func<T> answer)
    {
        if (request.ChangesShards && _openTransaction is { } open)
        {
            Land(open);
        }

        return answer();
    }

    /// <summary>
    /// Carries a change out later. A single statement can be overtaken. A transaction whose commit is late holds its locks,
    /// so it lands before the next change of a shard does.
    /// </summary>
    public void Postpone(object sender, StoreRequest request)
    {
        Action change;
        try
        {
            change = request.Access == Access.Transaction ? Answer(request, request.Postpone) : request.Postpone();
        }
        catch (FencedException)
        {
            return;
        }

        string what = request.Describe();
        Action late = () =>
        {
            _journal.Note("store", $"carries out what {sender} sent long ago: {what}");
            Answer(request, () => change)();
        };
        _late.Add(late);
        _openTransaction = request.Access == Access.Transaction ? late : _openTransaction;
        _scheduler.After(_scheduler.UpTo(Lateness), () => Land(late));
    }

    /// <summary>From now on the standby gets nothing.</summary>
    public void StopStandby() => Data.CopyTo(_standby ??= new MemoryStore());

    /// <summary>The standby takes over, as it was when it stopped.</summary>
    public void GoBack()
    {
        _standby.CopyTo(Data);
        _late.Clear();
        (_openTransaction, Era) = (null, Era + 1);
    }

    public void Heal()
    {
        Traps.Clear();
        Array.ForEach([Stall, Refusal, Rejection], outage => outage.End());
        Array.ForEach([.. _late], Land);
    }

    public void Dispose()
    {
        _standby?.Dispose();
        Data.Dispose();
    }

    private void Land(Action late)
    {
        if (_late.Remove(late))
        {
            _openTransaction = _openTransaction == late ? null : _openTransaction;
            late();
        }
    }
}
