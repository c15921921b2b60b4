using System.Diagnostics;
using DistCuckoo.Bench.Cluster.Servers;

namespace DistCuckoo.Bench.Cluster;

/// <summary>How long a small write can take while its shard is split and four callers overwrite all its large values.</summary>
internal static class SplitStall
{
    private const int Overwriters = 4;

    private static readonly Dataset Large = new(190, 1_000_000);
    private static readonly TimeSpan Lead = TimeSpan.FromSeconds(2);

    /// <summary>Takes a server that has one shard, and returns the longest wait in seconds.</summary>
    public static async Task<double> MeasureAsync(DistCuckooServer server)
    {
        await LoadGenerator.FillAsync(server, Large);
        using var ended = new CancellationTokenSource();
        Task busy = Task.WhenAll(Enumerable.Range(0, Overwriters).Select(_ => WriteAsync(server, Large, ended.Token)));
        await Task.Delay(Lead);
        Task<TimeSpan> small = WriteAsync(server, new Dataset(1), ended.Token);
        IDistCuckooAdmin admin = server.Client.Admin;
        await RollingCommand.FinishAsync(admin, admin.StartSplitAsync());
        await ended.CancelAsync();
        await busy;
        return (await small).TotalSeconds;
    }

    private static async Task<TimeSpan> WriteAsync(DistCuckooServer server, Dataset data, CancellationToken ended)
    {
        Caller caller = server.NewCaller(data, batch: 1);
        TimeSpan longest = default;
        while (!ended.IsCancellationRequested)
        {
            caller.Choose(0, Random.Shared.Next(data.Count), toWrite: true);
            long startedAt = Stopwatch.GetTimestamp();
            await caller.WriteAsync();
            longest = TimeSpan.FromTicks(Math.Max(longest.Ticks, Stopwatch.GetElapsedTime(startedAt).Ticks));
        }

        return longest;
    }
}
