using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Storage;

namespace DistCuckoo.Faults.Simulation.Storing;

/// <summary>One process's way to the store. Each request takes time there and back, and may come to grief either way.</summary>
internal sealed class StoreLink(SimulatedStore store, SimulatedMachine machine, Scheduler scheduler, Journal journal)
    : MemoryDatabase(store.Data)
{
    /// <summary>As for PostgreSQL.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan Latency = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan StallPoll = TimeSpan.FromMilliseconds(200);

    public SimulatedMachine Machine => machine;

    /// <summary>This link's requests wait.</summary>
    public Outage Stall { get; } = new(scheduler);

    /// <summary>This link's requests fail at once.</summary>
    public Outage Refusal { get; } = new(scheduler);

    /// <summary>The process is dead. What it has sent still arrives.</summary>
    public bool IsClosed { get; set; }

    private bool IsStalled => Stall.IsOn || store.Stall.IsOn;

    public override bool[] Append(IReadOnlyList<LogAppend> appends)
    {
        const int EmptyRecordBytes = 2;
        if (store.Rejection.IsOn && appends.Any(append => append.Data.Length > EmptyRecordBytes))
        {
            machine.Sleep(Latency);
            throw new RejectedException(Failed("it rejects the commit").Message);
        }

        return base.Append(appends);
    }

    protected override T Exchange<T>(StoreRequest request, Func<T> answer)
    {
        if (IsClosed)
        {
            throw Fail("the process is dead");
        }

        (int era, TimeSpan deadline) = (store.Era, scheduler.Now + Patience);
        StoreMishap mishap = store.Spring(this, request);
        do
        {
            scheduler.Sleep(scheduler.UpTo(IsStalled ? StallPoll : Latency));
        }
        while (IsStalled && !IsClosed && scheduler.Now < deadline);

        if (Refusal.IsOn || store.Refusal.IsOn || store.Era != era)
        {
            throw Fail("the connection was refused");
        }

        if (request.Postpone is not null && (IsStalled || mishap is StoreMishap.Late or StoreMishap.Doubled))
        {
            store.Postpone(machine, request);
        }

        if (IsStalled || mishap == StoreMishap.Late)
        {
            throw Fail("it did not answer in time");
        }

        T result;
        try
        {
            result = store.Answer(request, answer);
            journal.Details?.Note(machine, $"{request.Describe()} -> {Show(result)}");
        }
        finally
        {
            machine.Sleep(scheduler.UpTo(mishap == StoreMishap.LateReply ? store.Lateness : Latency));
        }

        return IsClosed || mishap == StoreMishap.LostReply ? throw Failed("the connection broke") : result;
    }

    private static string Show(object result) => result switch
    {
        bool[] accepted => string.Join(", ", accepted),
        List<object[]> rows => string.Join("; ", rows.Take(8).Select(row => string.Join(' ', row.OfType<long>().Take(4)))),
        _ => $"{result}",
    };

    private StoreException Fail(string cause)
    {
        machine.Sleep(TimeSpan.Zero);
        return Failed(cause);
    }
}
