using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Faults.Simulation.Networking;
using DistCuckoo.Faults.Simulation.Storing;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>The faults that may overlap in any way. One that lies in wait counts only once it has struck.</summary>
internal sealed class Nemesis(World world)
{
    /// <summary>The slowest clock is then within 10% of the fastest, as docs/guarantees.md requires.</summary>
    private const double MostDrift = 0.05;

    private const int MostTraps = 8;

    private readonly Scheduler _dice = world.Scheduler;

    public IReadOnlyList<Action> Faults =>
    [
        () => OnSilo(Crash),
        () => OnSilo(Pause),
        () => OnSilo(Restart),
        () => OnSilo(PowerCut),
        () => OnSilo(CutFromStore),
        () => OnSilo(Isolate),
        () => OnSilo(Firewall),
        () => OnSilo(Skew),
        () => AtStoreStep(Crash),
        () => AtStoreStep(Pause),
        () => AtStoreStep(CutFromStore),
        () => AtCall(Crash),
        () => AtCall(Pause),
        CrashAll,
        PauseClient,
        Partition,
        Drift,
        () => OnStore("store-stall", world.Store.Stall),
        () => OnStore("store-down", world.Store.Refusal),
        () => OnStore("store-rejects", world.Store.Rejection),
        () => OnRequest("lost-store-reply", StoreMishap.LostReply),
        () => OnRequest("late-store-reply", StoreMishap.LateReply),
        () => OnRequest("late-commit", StoreMishap.Late),
        () => OnRequest("doubled-commit", StoreMishap.Doubled),
        () => OnCall("lost-call", CallMishap.Lost),
        () => OnCall("late-call", CallMishap.Late),
        () => OnCall("doubled-call", CallMishap.Doubled),
        () => OnCall("lost-reply", CallMishap.LostReply),
        () => OnCall("late-reply", CallMishap.LateReply),
        () => OnCall("broken-connection", CallMishap.Broken),
    ];

    /// <summary>While it is set, no fault that has been waiting strikes.</summary>
    public bool IsHealed { get; set; }

    private static string For(TimeSpan time) => $"for {time.TotalSeconds:0.000} s";

    /// <summary>Often too short to cost a lease, and sometimes well over one.</summary>
    private TimeSpan Spell() => _dice.UpTo(world.Lease * _dice.OneOf(0.1, 0.5, 1.2, 2.5));

    private void OnSilo(Action<SiloHost, string> fault)
    {
        if (_dice.OneOf(world.Silos) is { Run: not null } silo)
        {
            fault(silo, "");
        }
    }

    /// <summary>
    /// Strikes as a request leaves for the store, or while it or its reply is under way. Most requests are polls, so
    /// it often waits for a change of owner or a step of a snapshot or a split.
    /// </summary>
    private void AtStoreStep(Action<SiloHost, string> fault) => Arm(AnyRequest(), (link, request) =>
    {
        SiloRun run = Array.Find(world.Silos, silo => silo.Run?.Link == link).Run;
        Soon(run, fault, $" at {request.Describe()}");
        return request.Postpone is not null && _dice.OneIn(4) ? StoreMishap.Late : StoreMishap.None;
    });

    private void AtCall(Action<SiloHost, string> fault) => Arm(call =>
    {
        Soon(Array.Find(world.Silos, silo => silo.Port == call.To).Run, fault, $" at {call}");
        return CallMishap.None;
    });

    private void Soon(SiloRun? run, Action<SiloHost, string> fault, string occasion) =>
        _dice.After(_dice.UpTo(TimeSpan.FromMilliseconds(_dice.OneOf(0.1, 2, 10))), () =>
        {
            if (run is not null && !IsHealed && Array.Find(world.Silos, silo => silo.Run == run) is { } host)
            {
                fault(host, occasion);
            }
        });

    private void Crash(SiloHost silo, string occasion)
    {
        TimeSpan down = Spell();
        world.Journal.Fault("crash", silo.Run.Machine, For(down) + occasion);
        silo.Kill(down);
    }

    private void CrashAll()
    {
        world.Journal.Fault("crash-all", world.Clock, "every silo");
        Array.ForEach(world.Silos, silo => silo.Kill(Spell()));
    }

    private void PowerCut(SiloHost silo, string occasion)
    {
        TimeSpan down = Spell();
        world.Journal.Fault("power-cut", silo.Run.Machine, For(down) + occasion);
        silo.Port.Silence.Begin(down);
        silo.Kill(down);
    }

    private void Restart(SiloHost silo, string occasion)
    {
        world.Journal.Fault("restart", silo.Run.Machine, "it is told to stop" + occasion);
        silo.Stop(Spell());
    }

    private void Pause(SiloHost silo, string occasion) => Pause("pause", silo.Run.Machine, occasion);

    private void PauseClient() => Pause("client-pause", _dice.OneOf(world.Clients).Machine, "");

    private void Pause(string kind, SimulatedMachine machine, string occasion)
    {
        if (!machine.IsPaused)
        {
            TimeSpan time = Spell();
            world.Journal.Fault(kind, machine, For(time) + occasion);
            machine.IsPaused = true;
            _dice.After(time, () => machine.IsPaused = false);
        }
    }

    private void CutFromStore(SiloHost silo, string occasion)
    {
        (TimeSpan time, bool isSilent) = (Spell(), _dice.OneIn(2));
        world.Journal.Fault("cut-from-store", silo.Run.Machine, $"{(isSilent ? "silence" : "refusals")} {For(time)}{occasion}");
        (isSilent ? silo.Run.Link.Stall : silo.Run.Link.Refusal).Begin(time);
    }

    private void Isolate(SiloHost silo, string occasion)
    {
        TimeSpan time = Spell();
        world.Journal.Fault("isolation", silo.Run.Machine, $"from silos and clients {For(time)}{occasion}");
        silo.Port.Silence.Begin(time);
    }

    /// <summary>It looks dead to the other silos in every way, and still answers the clients that it has.</summary>
    private void Firewall(SiloHost silo, string occasion)
    {
        TimeSpan time = Spell();
        world.Journal.Fault("firewall", silo.Run.Machine, $"its port and the store refuse {For(time)}{occasion}");
        silo.Port.Firewall.Begin(time);
        silo.Run.Link.Refusal.Begin(time);
    }

    private void Partition()
    {
        Port[] ports = [.. world.Silos.Select(silo => silo.Port), .. world.Clients.Select(client => client.Port)];
        _dice.Random.Shuffle(ports);
        (int cut, TimeSpan time, bool bothWays) = (_dice.Random.Next(1, ports.Length), Spell(), _dice.OneIn(2));
        world.Journal.Fault(
            "partition", world.Clock, $"{string.Join(", ", ports.Take(cut))} {(bothWays ? "and" : "to")} the rest {For(time)}");
        foreach ((Port from, Port to) in ports[..cut].SelectMany(from => ports[cut..].Select(to => (from, to))))
        {
            world.Network.Cut(from, to, time);
            world.Network.Cut(to, from, bothWays ? time : TimeSpan.Zero);
        }
    }

    private void Drift()
    {
        SimulatedMachine[] machines =
        [
            .. world.Silos.Select(silo => silo.Run?.Machine).OfType<SimulatedMachine>(),
            .. world.Clients.Select(client => client.Machine),
        ];
        Array.ForEach(machines, machine => machine.Speed = 1 + (MostDrift * _dice.OneOf(-1, 1, _dice.Random.NextDouble())));
        world.Journal.Fault("drift", world.Clock, string.Join(", ", machines.Select(each => $"{each} {each.Speed:0.00}")));
    }

    private void Skew(SiloHost silo, string occasion)
    {
        world.WasSkewed = true;
        silo.Run.Machine.Skew = _dice.OneOf(-1, 1) * _dice.UpTo(TimeSpan.FromSeconds(_dice.OneOf(1, 1800)));
        world.Journal.Fault("skew", silo.Run.Machine, $"its wall clock is off by {silo.Run.Machine.Skew}{occasion}");
    }

    private void OnStore(string kind, Outage outage)
    {
        TimeSpan time = Spell();
        world.Journal.Fault(kind, "store", For(time));
        outage.Begin(time);
    }

    private void OnRequest(string kind, StoreMishap mishap)
    {
        Func<StoreRequest, bool> fits = AnyRequest();
        Arm(
            request => mishap switch
            {
                StoreMishap.Doubled => request.Access == Access.Commit,
                StoreMishap.Late => request.Postpone is not null && fits(request),
                _ => fits(request),
            },
            (link, request) =>
            {
                world.Journal.Fault(kind, link.Machine, request.Describe());
                return mishap;
            });
    }

    private void OnCall(string kind, CallMishap mishap) => Arm(call =>
    {
        world.Journal.Fault(kind, call.From.Machine, $"{call}");
        return mishap;
    });

    private Func<StoreRequest, bool> AnyRequest()
    {
        Func<StoreRequest, bool> fits = _dice.OneOf<Func<StoreRequest, bool>>(
            _ => true,
            request => request.Access == Access.Statement,
            request => request is { Access: Access.Statement, ChangesShards: true },
            request => request.Access == Access.Transaction,
            request => request.Access == Access.Commit,
            request => request.Access == Access.Commit);
        return request => fits(request) && _dice.OneIn(3);
    }

    private void Arm(Func<StoreRequest, bool> fits, Func<StoreLink, StoreRequest, StoreMishap> spring) =>
        Keep(world.Store.Traps, new StoreTrap((_, request) => fits(request), spring));

    private void Arm(Func<GrainCall, CallMishap> spring)
    {
        string wanted = _dice.OneOf("", "Write", "Write", "Read", "HandOver");
        Keep(world.Network.Traps, new CallTrap(call => call.Method.Name.StartsWith(wanted, StringComparison.Ordinal), spring));
    }

    private static void Keep<T>(List<T> traps, T trap)
    {
        traps.Add(trap);
        traps.RemoveRange(0, Math.Max(0, traps.Count - MostTraps));
    }
}
