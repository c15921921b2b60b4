using DistCuckoo.Caching;

namespace DistCuckoo.Client.Tests.Caching;

public sealed class RepairTests(SharedTable table)
{
    [Fact]
    public async Task A_repair_that_is_under_way_does_not_undo_a_later_write()
    {
        var repairs = new Repairs((DistCuckooClient)table.Client);
        string key = NewKey();
        using var slowRepair = new Gate();
        var repaired = new TaskCompletionSource();
        await Assert.ThrowsAsync<ClusterUnavailableException>(
            () => repairs.GuardAsync(key, () => throw new ClusterUnavailableException("Away."), DeleteLateAsync));
        await slowRepair.Reached;

        Task later = repairs.GuardAsync(key, () => table.Client.SetAsync(key, "later").AsTask(), DeleteLateAsync);
        await Eventually.True(() => !repairs.IsDue(key));
        slowRepair.Open();
        await Task.WhenAll(later, repaired.Task).WaitAsync(Patience);

        Assert.Equal("later", await table.Client.GetStringAsync(key));

        async Task DeleteLateAsync()
        {
            await slowRepair.PassAsync();
            await table.Client.DeleteAsync(key);
            repaired.SetResult();
        }
    }
}
