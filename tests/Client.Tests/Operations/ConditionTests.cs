namespace DistCuckoo.Client.Tests.Operations;

public sealed class ConditionTests(SharedTable shared)
{
    private readonly string _key = NewKey();

    private DistCuckooClient Table => (DistCuckooClient)shared.Client;

    [Fact]
    public async Task An_entry_has_its_value_and_its_expiry_in_every_form()
    {
        Assert.Null(await Table.GetEntryAsync(_key));
        Assert.Null(await Table.GetJsonEntryAsync<int>(_key));
        await Table.SetAsync(_key, "7");
        Assert.Equal(new TableEntry<string>(_key, "7", null), await Table.GetStringEntryAsync(_key));

        await Table.ExpireAsync(_key, TimeSpan.MaxValue);
        Assert.Equal(new TableEntry<int>(_key, 7, await shared.ExpiryAsync(_key)), await Table.GetJsonEntryAsync<int>(_key));
    }

    [Fact]
    public async Task Deleting_and_expiring_compare_the_whole_value()
    {
        Assert.False(await Table.CompareAndDeleteAsync(_key, ""));
        await Table.SetAsync(_key, "value");
        Assert.False(await Table.CompareAndDeleteAsync(_key, "val"));
        Assert.False(await Table.CompareAndExpireAsync(_key, "val", Hour));
        Assert.Null(await shared.ExpiryAsync(_key));

        DateTimeOffset before = DateTimeOffset.UtcNow;
        Assert.True(await Table.CompareAndExpireAsync(_key, "value", Hour));
        await shared.AssertTtlAsync(_key, Hour, before);
        Assert.True(await Table.CompareAndDeleteAsync(_key, "value"));
        Assert.False(await Table.ContainsAsync(_key));
    }

    [Fact]
    public async Task A_window_counts_from_its_first_increment()
    {
        DateTimeOffset before = DateTimeOffset.UtcNow;
        Assert.Equal(-5, await Table.IncrementOrCreateAsync(_key, Hour, -5));
        Assert.Equal(-4, await Table.IncrementOrCreateAsync(_key, 2 * Hour));
        await shared.AssertTtlAsync(_key, Hour, before);
    }

    [Fact]
    public async Task Of_many_callers_one_gets_a_code()
    {
        await Table.SetAsync(_key, "code");
        string[] got = await Task.WhenAll(Enumerable.Range(0, 50).Select(_ => Table.GetAndDeleteStringAsync(_key).AsTask()));
        Assert.Equal(["code"], got.OfType<string>());
    }

    [Fact]
    public async Task Each_value_is_replaced_exactly_once()
    {
        int[] replaced = await Task.WhenAll(Enumerable.Range(1, 20).Select(i => Table.GetAndSetJsonAsync(_key, i).AsTask()));
        Assert.Equal(Enumerable.Range(0, 21), replaced.Append(await Table.GetAndDeleteJsonAsync<int>(_key)).Order());
    }

    [Fact]
    public async Task A_value_that_does_not_decode_stays_and_a_large_one_is_exchanged()
    {
        byte[] large = [.. Enumerable.Repeat((byte)0xFF, 100_000)];
        Assert.Null(await Table.GetAndSetAsync(_key, large));

        await Assert.ThrowsAsync<InvalidValueException>(async () => await Table.GetAndSetAsync(_key, "text"));
        await Assert.ThrowsAsync<InvalidValueException>(async () => await Table.GetAndDeleteJsonAsync<int>(_key));
        Assert.Equal(large, await Table.GetAndDeleteAsync(_key));
    }

    [Fact]
    public async Task A_swap_compares_the_value_and_the_expiry_and_either_side_may_be_absent()
    {
        var empty = new TableEntry(_key, default);
        TableEntry expiring = empty with { ExpiresAt = new DateTimeOffset(3000, 1, 1, 0, 0, 0, TimeSpan.Zero) };

        Assert.True(await Table.CompareAndSwapAsync(_key, null, null));
        Assert.False(await Table.CompareAndSwapAsync(_key, empty, expiring));
        Assert.True(await Table.CompareAndSwapAsync(_key, null, empty));
        Assert.False(await Table.CompareAndSwapAsync(_key, null, expiring));
        Assert.True(await Table.CompareAndSwapAsync(_key, empty, expiring));
        Assert.Equal(expiring.ExpiresAt, await shared.ExpiryAsync(_key));
        Assert.False(await Table.CompareAndSwapAsync(_key, empty, null));
        Assert.True(await Table.CompareAndSwapAsync(_key, await Table.GetEntryAsync(_key), null));
        Assert.False(await Table.ContainsAsync(_key));
    }
}
