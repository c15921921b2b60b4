using DistCuckoo.Table.Memory;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table.Tests;

public class FailureTests
{
    [Theory]
    [InlineData(InsertionAlgorithm.Advanced)]
    [InlineData(InsertionAlgorithm.Tuned)]
    public void A_failed_walk_loses_no_key_and_leads_to_a_rebuild(InsertionAlgorithm algorithm)
    {
        int failedFills = 0;
        for (ulong seed = 0; seed < 60; seed++)
        {
            var settings = new TableSettings(CuckooParameters.Derive(algorithm, 0.983, 3, 0.7), seed) { FixedSlots = 200 };
            using var subject = new ModelledTable(new HashedTable(settings));
            for (int id = 0; id < 196 && subject.Statistics.Failures == 0; id++)
            {
                subject.Set(id, [1]);
                while (!subject.Table.Slots.Settle())
                {
                }
            }

            subject.CheckAll();
            subject.FinishRebuild();
            subject.CheckAll();
            Assert.Equal(subject.Statistics.Failures > 0, subject.Statistics.Rebuilds > 0);
            failedFills += subject.Statistics.Failures > 0 ? 1 : 0;
        }

        Assert.InRange(failedFills, 3, 59);
    }

    [Theory]
    [InlineData(InsertionAlgorithm.Tuned, 0u, 1)]
    [InlineData(InsertionAlgorithm.Tuned, 7u, 1)]
    [InlineData(InsertionAlgorithm.Tuned, 0u, 300)]
    [InlineData(InsertionAlgorithm.Advanced, 1u, 1)]
    [InlineData(InsertionAlgorithm.Basic, 7u, 1)]
    [InlineData(InsertionAlgorithm.Basic, 7u, 40)]
    [InlineData(InsertionAlgorithm.RandomWalk, 7u, 3)]
    public void A_poor_hash_ends_in_right_answers_or_a_clear_error(InsertionAlgorithm algorithm, uint first, int distinct)
    {
        var options = new BubbleUpTableOptions { Algorithm = algorithm, Seed = 1 };
        using ModelledTable subject = ModelledTable.Create(options, id => first + (uint)(id % distinct));
        var random = new Random(1);
        int refusals = 0;
        for (int i = 0; i < 6000; i++)
        {
            try
            {
                subject.Check(subject.Mutate(random, keys: 100 + (distinct * 10), removePercent: 20));
            }
            catch (TableFullException error)
            {
                Assert.Contains("better hash function", error.Message);
                refusals++;
            }
        }

        subject.FinishRebuild();
        subject.CheckAll();
        Assert.True(refusals > 0 && subject.Table.Count >= 8);
        Assert.InRange(subject.Statistics.Rebuilds, 0, 100);
        Assert.InRange(subject.Statistics.Slots, 0, 100 + (distinct * 50));
    }

    [Fact]
    public void One_crowded_hash_does_not_keep_other_keys_out()
    {
        using ModelledTable subject = ModelledTable.Create(new() { Seed = 1 }, id => id < 100 ? 5u : (uint)id);
        Assert.Throws<TableFullException>(() => subject.Fill(100));
        Enumerable.Range(100, 5000).ToList().ForEach(id => subject.Set(id, [2]));
        subject.CheckAll();
    }

    [Fact]
    public void A_table_out_of_addresses_refuses_unchanged_and_recovers_after_deletes()
    {
        TableSettings settings = new BubbleUpTableOptions { Seed = 1 }.ToSettings() with { MaxChunks = 28 };
        using var subject = new ModelledTable(new HashedTable(settings));
        Assert.Contains("addresses", Assert.Throws<TableFullException>(() => subject.Fill(100_000, valueLength: 1000)).Message);
        Assert.Throws<TableFullException>(() => subject.Set(1, new byte[5000]));
        Assert.Throws<TableFullException>(() => Enumerable.Range(0, 1000).ToList().ForEach(id => subject.SetStamp(id, 1)));
        subject.CheckAll();

        int count = subject.Table.Count;
        Enumerable.Range(0, count / 2).ToList().ForEach(id => subject.Remove(id * 2));
        subject.Rebuild(0.97);
        Enumerable.Range(count, count / 4).ToList().ForEach(id => subject.Set(id, new byte[900]));
        subject.CheckAll();
    }

    [Fact]
    public void Memory_that_the_system_refuses_is_a_clear_error() =>
        Assert.Contains("refused", Assert.Throws<TableFullException>(() => new NativeBlock(1L << 60)).Message);

    [Theory]
    [InlineData(1u, 0u, "none of its first d_max positions")]
    [InlineData(0u, 1u, "no live record")]
    public void The_integrity_check_names_a_damaged_slot(uint hashError, uint addressError, string problem)
    {
        using ModelledTable subject = ModelledTable.Shard(seed: 1, capacity: 1000);
        subject.Fill(500);
        ref Slot slot = ref subject.Table.Slots.FirstMatch(subject.HashOf(7));
        slot = new Slot(slot.Hash + hashError, slot.Address + addressError);
        Assert.Contains(problem, Assert.Throws<InvalidOperationException>(subject.Table.CheckIntegrity).Message);
    }
}
