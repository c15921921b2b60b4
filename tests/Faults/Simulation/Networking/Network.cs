using System.Reflection;
using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Simulation.Networking;

/// <summary>What becomes of one call.</summary>
internal enum CallMishap
{
    None,
    Lost,
    Late,

    /// <summary>
    /// It arrives now, and again much later. A refusal of the first copy is lost: no caller could be right to trust it, and
    /// TCP and Orleans never repeat a call that they have answered.
    /// </summary>
    Doubled,
    LostReply,
    LateReply,

    /// <summary>It arrives, perhaps much later, and its caller is told at once that the connection broke.</summary>
    Broken,
}

/// <summary>One call of a grain. It goes through the silo at <paramref name="Via"/>, or straight to its own.</summary>
internal sealed record GrainCall(Caller From, Port Via, Port To, string Key, MethodInfo Method, object[] Arguments)
{
    public override string ToString() => $"{Method.Name} {Key.Split('/')[0]}".TrimEnd() + $" from {From.Machine} to {To}";
}

/// <summary>A process that makes calls.</summary>
internal sealed record Caller(SimulatedMachine Machine, Port Port)
{
    public bool IsDead { get; set; }
}

/// <summary>Waits for a call that it <paramref name="Fits"/>, and then acts once, before the call is sent.</summary>
internal sealed record CallTrap(Func<GrainCall, bool> Fits, Func<GrainCall, CallMishap> Spring);

/// <summary>Stands in for Orleans and the wires: carries calls to the real grain classes, in no certain order.</summary>
internal sealed class Network(Scheduler scheduler, Journal journal, TimeSpan lateness)
{
    private static readonly TimeSpan Latency = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan ProbePatience = TimeSpan.FromMilliseconds(250);

    private readonly Dictionary<string, Port> _ports = [];
    private readonly Dictionary<(Port, Port), Outage> _cuts = [];

    public List<CallTrap> Traps { get; } = [];

    /// <summary>The endpoint is only a name: nothing ever dials it.</summary>
    public Port AddPort(string name)
    {
        var port = new Port(name, $"127.0.0.1:{_ports.Count + 1}", scheduler);
        return _ports[port.Endpoint] = port;
    }

    public Port PortOf(string address) => _ports[address.Split('@')[0]];

    /// <summary>Drops all that goes one way between two machines.</summary>
    public void Cut(Port from, Port to, TimeSpan length) =>
        (_cuts.GetValueOrDefault((from, to)) ?? (_cuts[(from, to)] = new Outage(scheduler))).Begin(length);

    public void Heal()
    {
        Traps.Clear();
        _cuts.Clear();
        foreach (Port port in _ports.Values)
        {
            port.Silence.End();
            port.Firewall.End();
        }
    }

    /// <summary>Tries to connect to a silo's port. Silence is no refusal.</summary>
    public async Task<bool> RefusesAsync(Caller from, string address)
    {
        Port to = PortOf(address);
        bool answers = Carries(from.Port, to) && Carries(to, from.Port);
        bool refuses = answers && (to.Listener is null || to.Firewall.IsOn);
        await Task.Delay(answers ? Latency : ProbePatience, from.Machine);
        return refuses;
    }

    /// <summary>Stops listening, which breaks the calls under way.</summary>
    public static void Close(Port port, Listener listener)
    {
        port.Listener = port.Listener == listener ? null : port.Listener;
        Array.ForEach([.. listener.Breaks], tell => tell());
    }

    /// <summary>The grains as a silo reaches them or, through the gateway at <paramref name="via"/>, a client.</summary>
    public IGrainFactory GrainsFor(Caller from, Port? via = null) => (IGrainFactory)Proxy.Of(typeof(IGrainFactory), (get, keys) =>
    {
        string key = keys[0] as string ?? "";
        Port to = key.Length == 0 ? via : PortOf(key[(key.IndexOf('/') + 1)..]);
        return Proxy.Of(get.ReturnType, (method, arguments) =>
            GrainMethod.Of(method).Return(Send(new GrainCall(from, via ?? to, to, key, method, arguments))));
    });

    private bool Carries(Port from, Port to) =>
        from == to || !(from.Silence.IsOn || to.Silence.IsOn || _cuts.GetValueOrDefault((from, to)) is { IsOn: true });

    private Task<object?> Send(GrainCall call)
    {
        var reply = new TaskCompletionSource<object?>();
        CallMishap mishap = call.From.IsDead ? CallMishap.Lost : Spring(call);
        if (mishap == CallMishap.Broken)
        {
            call.From.Machine.Schedule(TimeSpan.Zero, () => reply.TrySetException(new IOException("The connection broke.")));
        }

        if (mishap != CallMishap.Lost)
        {
            bool isLate = mishap == CallMishap.Late || (mishap == CallMishap.Broken && scheduler.OneIn(2));
            scheduler.After(scheduler.UpTo(isLate ? lateness : Latency), () => Arrive(call, reply, mishap));
        }

        return reply.Task;
    }

    private CallMishap Spring(GrainCall call)
    {
        int found = Traps.Count == 0 ? -1 : Traps.FindIndex(trap => trap.Fits(call));
        if (found < 0)
        {
            return CallMishap.None;
        }

        CallTrap sprung = Traps[found];
        Traps.RemoveAt(found);
        return sprung.Spring(call);
    }

    private void Arrive(GrainCall call, TaskCompletionSource<object?> reply, CallMishap mishap)
    {
        if (!Carries(call.From.Port, call.Via) || !Carries(call.Via, call.To))
        {
            return;
        }

        if (call.Via.Listener is null || call.To.Listener is not { } silo
            || (call.Key.Length > 0 && !call.Key.EndsWith(silo.Address, StringComparison.Ordinal)))
        {
            Break();
            return;
        }

        // Only the caller's own connection tells it of a death. A gateway says nothing of the calls that it has forwarded.
        LinkedList<Action> breaks = call.Via.Listener.Breaks;
        LinkedListNode<Action> underWay = breaks.AddLast(Break);
        silo.Machine.Schedule(TimeSpan.Zero, () => _ = ServeAsync());

        async Task ServeAsync()
        {
            Task<object?> answer =
                GrainMethod.Of(call.Method).InvokeAsync(silo.FindGrain(call.Method.DeclaringType, call.Key), call.Arguments);
            await ((Task)answer).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            breaks.Remove(underWay);
            if (mishap == CallMishap.Doubled)
            {
                scheduler.After(scheduler.UpTo(lateness), () => Arrive(call, reply, CallMishap.None));
                mishap = answer.IsCompletedSuccessfully && IsRefusal(answer.Result) ? CallMishap.LostReply : mishap;
            }

            if (call.To.Listener != silo)
            {
                return;
            }

            if (answer.Exception?.InnerException is { } error and not RefusedException)
            {
                scheduler.Fail(new InvalidOperationException($"{call} threw.", error));
            }

            journal.Details?.Note(
                silo.Machine, $"{call} -> {(answer.IsCompletedSuccessfully ? Show(answer.Result) : "refused")}");
            Reply(() => reply.TrySetFromTask(answer));
        }

        void Break() => Reply(() => reply.TrySetException(new IOException("The silo is gone.")));

        void Reply(Action deliver)
        {
            if (mishap != CallMishap.LostReply && Carries(call.To, call.Via) && Carries(call.Via, call.From.Port))
            {
                call.From.Machine.Schedule(scheduler.UpTo(mishap == CallMishap.LateReply ? lateness : Latency), deliver);
            }
        }
    }

    private static bool IsRefusal(object? answer) => answer is ShardReply[] many
        ? Array.Exists(many, one => IsRefusal(one))
        : answer is ShardReply { Status: not (ReplyStatus.Served or ReplyStatus.InDoubt) };

    private static string Show(object? answer) => answer switch
    {
        ShardReply one => $"{one.Status} {one.Problem}",
        ShardReply[] many => string.Join("; ", many.Select(one => Show(one))),
        null => "nothing",
        _ => "an answer",
    };
}
