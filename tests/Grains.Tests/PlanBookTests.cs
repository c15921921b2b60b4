using DistCuckoo.Grains.Maintenance;

namespace DistCuckoo.Grains.Tests;

public sealed class PlanBookTests : IDisposable
{
    private readonly Rig _rig = new();
    private readonly PlanBook _plans;
    private readonly Guid _id = Guid.NewGuid();

    public PlanBookTests()
    {
        _plans = new PlanBook(_rig.Store);
        _plans.Start(new MaintenanceStatus { Id = _id, Pending = [2, 3] });
    }

    public void Dispose() => _rig.Dispose();

    [Fact]
    public void One_shard_is_claimed_at_a_time_and_its_next_owner_can_claim_it_again()
    {
        Assert.Equal(
            [false, true, false, true],
            new[] { _plans.Claim(_id, 3), _plans.Claim(_id, 2), _plans.Claim(_id, 3), _plans.Claim(_id, 2) });

        _plans.Finish(_id, new MaintenanceStep { Shard = 2 });
        _plans.Finish(_id, new MaintenanceStep { Shard = 2 });
        _plans.Replace(_id, 3, [6, 7]);

        Assert.Single(_plans.Read().Done);
        Assert.Equal([6, 7], _plans.Read().Pending);
    }

    [Fact]
    public void No_other_plan_starts_until_a_cancelled_one_has_finished_its_shard()
    {
        var next = new MaintenanceStatus { Id = Guid.NewGuid(), Pending = [3] };
        _plans.Claim(_id, 2);

        Assert.Equal(MaintenanceState.Cancelling, _plans.Steer(_id, MaintenanceState.Cancelled).State);
        Assert.Equal(MaintenanceState.Cancelling, _plans.Steer(_id, MaintenanceState.Running).State);
        Assert.Equal(_id, _plans.Start(next).Id);
        _plans.Finish(_id, new MaintenanceStep { Shard = 2 });
        Assert.Equal(next.Id, _plans.Start(next).Id);
        Assert.Equal(MaintenanceState.Cancelled, _plans.Start(new MaintenanceStatus { Id = _id, Pending = [2] }).State);
    }

    [Fact]
    public void A_paused_plan_lets_no_shard_be_claimed()
    {
        _plans.Steer(_id, MaintenanceState.Paused);

        Assert.False(_plans.Claim(_id, 2));
    }
}
