using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>Replies that are lost and requests that come late, between client and silo and between silo and store.</summary>
internal static class LostMessages
{
    /// <summary>The retry finds the same owner or, half of the time, a successor that has only the log to go by.</summary>
    public static async Task<string> LoseIncrementReply(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        bool failover = stage.Random.Next(2) == 0;
        using var proxy = new TcpProxy(Host.Clients, target.Owner.Host.Address, HostedSilo.GatewayPort);
        await using Recorder client = await stage.ConnectAsync("proxied", Stage.PatientOptions($"{proxy.Endpoint}"), target);

        Trap trap = proxy.Arm(target.Key, TrapKind.LoseReply);
        Task<Call> increment = client.IncrementAsync(target.Key);
        if (!await trap.CatchesAsync(increment))
        {
            return await LoseIncrementReply(stage);
        }

        await trap.WaitForReplyAsync();
        if (failover)
        {
            target.Owner.Kill();
        }

        await Expect.Answer(increment);
        return failover ? $"shard {target.Shard}, then killed {target.Owner}" : $"shard {target.Shard}";
    }

    public static async Task<string> LoseCommitReply(Stage stage)
    {
        Target target = await stage.ChooseAsync(on: stage.Cluster.ProxiedSilo);
        Trap trap = stage.Cluster.StoreProxy.Arm(target.Key, TrapKind.LoseReply);
        Task<Call> increment = stage.Patient.IncrementAsync(target.Key);
        if (!await trap.CatchesAsync(increment))
        {
            return await LoseCommitReply(stage);
        }

        await Expect.Answer(increment);
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));
        return $"shard {target.Shard}";
    }

    /// <summary>The first copy of a write arrives after its retry and a later write of its client have been applied.</summary>
    public static async Task<string> LateDuplicate(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        using var proxy = new TcpProxy(Host.Clients, target.Owner.Host.Address, HostedSilo.GatewayPort);
        await using Recorder client = await stage.ConnectAsync("proxied", Stage.PatientOptions($"{proxy.Endpoint}"), target);

        Trap trap = proxy.Arm(target.Key, TrapKind.HoldRequest);
        Task<Call> increment = client.IncrementAsync(target.Key);
        if (!await trap.CatchesAsync(increment))
        {
            return await LateDuplicate(stage);
        }

        trap.HangUp();
        await Expect.Answer(increment);
        await Expect.Answer(client.IncrementAsync(target.Key));

        await trap.DeliverAsync();
        await Expect.Answer(client.GetAsync(target.Key));
        return $"shard {target.Shard}";
    }

    /// <summary>
    /// A dead owner's commit reaches the store after a successor has loaded the shard. Accepted, it would take the place of
    /// the successor's first record, which shows once the shard is loaded again.
    /// </summary>
    public static async Task<string> LateCommit(Stage stage)
    {
        // With no other traffic, nothing else takes that place in the log first.
        await stage.Workload.StopAsync();
        Target target = await stage.ChooseAsync(on: stage.Cluster.ProxiedSilo);
        await Expect.Answer(stage.Patient.SetAsync(target.Key));
        Recorder doomed = await stage.ConnectAsync("doomed", Stage.PatientOptions(target.Owner.Gateway), target);

        Trap trap = stage.Cluster.StoreProxy.Arm(target.Key, TrapKind.HoldRequest);
        Task<Call> increment = doomed.IncrementAsync(target.Key);
        bool caught = await trap.CatchesAsync(increment);
        await doomed.DisposeAsync();
        if (!caught)
        {
            return await LateCommit(stage);
        }

        target.Owner.Kill();
        await increment;
        await Expect.Answer(stage.Patient.GetAsync(target.Key));

        await trap.DeliverAsync();
        await Expect.Answer(stage.Patient.SetAsync(target.Key));
        HostedSilo successor = await stage.Cluster.WaitForSuccessorAsync(target.Shard, target.Owner);
        successor.Kill();
        stage.Cluster.StartStopped();
        await Expect.Answer(stage.Patient.GetAsync(target.Key));
        return $"shard {target.Shard}: killed {target.Owner}, then {successor}";
    }
}
