using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Tests;

public sealed class PlacementTests
{
    [Fact]
    public void Moves_in_any_order_end_even_with_no_shard_moved_twice_and_none_needlessly()
    {
        for (int seed = 0; seed < 500; seed++)
        {
            var random = new Random(seed);
            LeaseRow[] silos = [.. Enumerable.Range(1, random.Next(1, 8)).Select(id => Silo(id))];
            int skew = random.Next(1, 10);
            ShardRow[] shards = [.. ShardId.Initial(random.Next(1, 50)).Select(id => Shard(id, owner: random.Next(skew)))];
            int[] before = Counts(silos, shards);
            HashSet<ShardId> moved = [];

            while (Moves(silos, shards) is [_, ..] moves)
            {
                (int index, long silo) = moves[random.Next(moves.Length)];
                Assert.True(moved.Add(shards[index].Id), $"seed {seed}");
                shards[index] = shards[index] with { Owner = silo };
            }

            int[] after = Counts(silos, shards);
            Assert.Equal(shards.Length, after.Sum());
            Assert.InRange(after.Max() - after.Min(), 0, 1);
            Assert.Equal(after.Zip(before, (now, then) => Math.Max(0, now - then)).Sum(), moved.Count);
        }
    }

    [Fact]
    public void Only_serving_silos_take_shards_and_a_last_silo_keeps_its_own()
    {
        ShardRow[] shards = [.. ShardId.Initial(4).Select(id => Shard(id, owner: 1))];
        LeaseRow[] silos = [Silo(1) with { State = SiloState.Draining }, Silo(2) with { State = SiloState.Joining }];

        Assert.Empty(Moves(silos, shards));
        Assert.Equal([3, 3, 3, 3], Moves([.. silos, Silo(3)], shards).Select(move => move.Silo));
    }

    [Fact]
    public void A_failover_takes_only_what_fits()
    {
        ShardRow[] shards = [.. ShardId.Initial(8).Select(id => Shard(id, owner: id.Number < 12 ? 1 : 99))];

        var view = new ClusterView(0, [Silo(1, maxBytes: 400)], shards);

        Assert.Equal(5, view.Plan.Count);
        Assert.Equal(
            3, view.Map.Shards.Count(shard => shard.Problem?.StartsWith("No silo has memory", StringComparison.Ordinal) == true));
    }

    [Fact]
    public void A_lost_row_shows_as_a_damaged_shard()
    {
        var view = new ClusterView(0, [], ShardId.Initial(8).Where(id => id.Number != 13).Select(id => Shard(id, owner: 0)));

        Assert.Equal(new ShardId(13), Assert.Single(view.Map.Shards, shard => shard.Missing).Id);
        Assert.Equal(ShardId.Initial(8), view.Map.Shards.Select(shard => shard.Id));
    }

    private static LeaseRow Silo(long id, long maxBytes = 1 << 30) =>
        new(id, 0, TimeSpan.Zero, SiloState.Serving, $"{id}", "", [""], maxBytes);

    private static ShardRow Shard(ShardId id, long owner) => new(id, owner, 0, 0, 0, Bytes: 100, default);

    private static int[] Counts(LeaseRow[] silos, ShardRow[] shards) =>
        [.. silos.Select(silo => shards.Count(shard => shard.Owner == silo.Id))];

    private static (int Index, long Silo)[] Moves(LeaseRow[] silos, ShardRow[] shards)
    {
        IReadOnlyDictionary<ShardId, long> plan = new ClusterView(0, silos, shards).Plan;
        return [.. shards.Index().Where(pair => plan[pair.Item.Id] != pair.Item.Owner).Select(
            pair => (pair.Index, plan[pair.Item.Id]))];
    }
}
