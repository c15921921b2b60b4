using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Scenarios;

internal static class StoreFaults
{
    public static async Task<string> Crash(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        await stage.Store.CrashAsync();
        Call write = await stage.Impatient.SetAsync(target.Key);
        Expect.That(write.Ending != Ending.Answered, $"A write was acknowledged while PostgreSQL was down: {write}");
        await stage.WaitUpToAsync(leases: 1.5);
        await stage.Store.Server.ResumeAsync();
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));
        return "";
    }

    /// <summary>A silo that was given up for dead starts over inside its process, and finds the store gone as it does.</summary>
    public static async Task<string> CrashDuringRejoin(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        int seen = target.Owner.Log.Length;
        target.Owner.Pause();
        await stage.Cluster.WaitUntilGivenUpAsync(target.Owner);
        target.Owner.Resume();
        await Eventually.True(
            () => target.Owner.Log.IndexOf(HostedSilo.Rejoining, seen, StringComparison.Ordinal) >= 0, Cluster.PatienceSeconds);

        await stage.Store.CrashAsync();
        await Task.Delay(TimeSpan.FromSeconds(3));
        await stage.Store.Server.ResumeAsync();
        return $"{target.Owner}";
    }

    public static async Task<string> FullDisk(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        int complaints = Complaints();
        await stage.Cluster.Disk.FillAsync();

        // PostgreSQL first uses up the free room inside its files, and only an open transaction keeps the silos' vacuums from
        // making more. The checker holds it to every write that it took.
        string key = target.Key;
        await using (await stage.Store.LockAsync("SELECT txid_current()"))
        {
            await Eventually.True(
                async () =>
                {
                    Call write = await stage.Impatient.SetAsync(key, bytes: 1 << 20);
                    key = write.Ending == Ending.Unknown ? stage.Cluster.NewKeyIn(target.Shard) : key;
                    return write.Ending != Ending.Answered && Complaints() > complaints;
                },
                Cluster.PatienceSeconds);
        }

        await stage.WaitUpToAsync(leases: 1);
        string then = stage.Random.Next(2) == 0 ? $", then {stage.KillOneOrAll(target.Owner)}" : "";

        await stage.Cluster.Disk.FreeAsync();
        stage.Cluster.StartStopped();
        await Expect.Answer(stage.Patient.SetAsync(target.Key));
        return $"shard {target.Shard}{then}";

        // A commit fails, or else snapshots do and the log grows until the shard refuses.
        int Complaints() => stage.Cluster.Silos.Sum(silo => silo.Log.AsSpan().Count("No space left on device"));
    }
}
