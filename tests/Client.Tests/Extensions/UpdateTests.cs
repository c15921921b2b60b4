using Polly;

namespace DistCuckoo.Client.Tests.Extensions;

public sealed class UpdateTests(SharedTable shared)
{
    private readonly IDistCuckooClient _table = shared.Client;
    private readonly string _key = NewKey();

    [Fact]
    public async Task Rivals_on_an_absent_key_lose_no_update()
    {
        int[] results =
            await Task.WhenAll(Enumerable.Range(0, 100).Select(_ => _table.UpdateJsonAsync<int>(_key, n => n + 1).AsTask()));
        Assert.Equal(Enumerable.Range(1, 100), results.Order());
        Assert.Equal("100", await _table.GetStringAsync(_key));
    }

    [Fact]
    public async Task It_starts_over_when_the_key_goes_meanwhile()
    {
        await _table.SetAsync(_key, "old");
        await using IDistCuckooClient client = await shared.ConnectAsync(NeverTimeOut);
        using Gate gate = shared.HoldWrites(_key);
        ValueTask<string> update = client.UpdateStringAsync(_key, text => $"after {text ?? "nothing"}");
        await gate.Reached;
        shared.Intercept(_key, call => call.Invoke());
        await _table.DeleteAsync(_key);
        gate.Open();
        Assert.Equal("after nothing", await update);
    }

    [Fact]
    public async Task The_function_may_change_its_argument_and_no_ttl_clears_the_old_one()
    {
        await _table.SetAsync(_key, "a", Hour);
        await _table.UpdateAsync(_key, value =>
        {
            value[0]++;
            return value;
        }).AsTask().WaitAsync(Patience);
        Assert.Equal("b", await _table.GetStringAsync(_key));
        Assert.Null(await shared.ExpiryAsync(_key));
    }

    [Fact]
    public async Task A_function_that_fails_writes_nothing()
    {
        await Assert.ThrowsAsync<FormatException>(async () => await _table.UpdateAsync(_key, _ => throw new FormatException()));
        await Assert.ThrowsAsync<ArgumentNullException>("update", async () => await _table.UpdateAsync(_key, _ => null));
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(
            async () => await _table.UpdateAsync(_key, _ => throw new FormatException(), TimeSpan.Zero));
        Assert.False(await _table.ContainsAsync(_key));
    }

    [Fact]
    public async Task An_unknown_outcome_is_reported_and_not_applied_again()
    {
        await using IDistCuckooClient client = await shared.ConnectAsync(options =>
        {
            NeverTimeOut(options);
            options.ConfigurePipeline = pipeline => pipeline.AddRetry(new()
            {
                ShouldHandle = attempt => attempt.Outcome.Exception is null ? new(false) : throw new IOException("Give up."),
            });
        });
        shared.Intercept(_key, async call =>
        {
            await call.Invoke();
            if (SharedTable.IsWrite(call))
            {
                throw new IOException("The reply is lost.");
            }
        });
        await Assert.ThrowsAsync<OutcomeUnknownException>(
            () => client.UpdateJsonAsync<int>(_key, n => n + 1).AsTask().WaitAsync(Patience));
        Assert.Equal("1", await _table.GetStringAsync(_key));
    }

    [Fact]
    public async Task Taking_a_counter_wins_though_another_client_always_comes_between()
    {
        long added = await _table.IncrementAsync(_key);
        await using IDistCuckooClient client = await shared.ConnectAsync(NeverTimeOut);
        AfterEachRead(async () =>
        {
            await _table.IncrementAsync(_key);
            added++;
        });
        DateTimeOffset start = DateTimeOffset.UtcNow;

        string first = await client.GetAndSetAsync(_key, "0", Hour).AsTask().WaitAsync(Patience);
        await shared.AssertTtlAsync(_key, Hour, start);
        long second = await client.WithPrefix(_key[..4]).GetAndDeleteJsonAsync<long>(_key[4..]).AsTask().WaitAsync(Patience);

        Assert.Equal(("2", 1, 3), (first, second, added));
        shared.Intercept(_key, call => call.Invoke());
        Assert.False(await _table.ContainsAsync(_key));
    }

    [Fact]
    public async Task Taking_any_other_value_that_never_holds_still_gives_up_in_time()
    {
        await _table.SetAsync(_key, "1");
        await using IDistCuckooClient client =
            await shared.ConnectAsync(options => options.OperationTimeout = TimeSpan.FromSeconds(2));
        AfterEachRead(() => _table.SetAsync(_key, "x" + NewKey()).AsTask());

        // On a busy machine a single read can use up the time, and the call then says that.
        await Eventually.True(async () =>
            (await Assert.ThrowsAnyAsync<DistCuckooException>(() => client.GetAndDeleteAsync(_key).AsTask().WaitAsync(Patience)))
                .Message.Contains("kept changing"));

        shared.Intercept(_key, call => call.Invoke());
        Assert.True(await _table.ContainsAsync(_key));
    }

    private void AfterEachRead(Func<Task> rival) => shared.Intercept(_key, async call =>
    {
        await call.Invoke();
        await (SharedTable.IsWrite(call) ? Task.CompletedTask : rival());
    });
}
