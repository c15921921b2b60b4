using Polly;
using Polly.CircuitBreaker;

namespace DistCuckoo.Client.Tests.Calls;

public sealed class PipelineTests(SharedTable shared)
{
    private readonly string _key = NewKey();

    [Fact]
    public async Task A_circuit_breaker_opens_fails_calls_without_sending_them_and_closes()
    {
        var control = new CircuitBreakerManualControl();
        await using IDistCuckooClient table = await ConnectAsync(pipeline => pipeline.AddCircuitBreaker(
            new CircuitBreakerStrategyOptions
            {
                MinimumThroughput = 4,
                BreakDuration = Hour,
                SamplingDuration = Hour,
                ManualControl = control,
            }));
        shared.Intercept(_key, _ => throw new IOException());
        await Assert.ThrowsAsync<OutcomeUnknownException>(() => table.SetAsync(_key, "v").AsTask().WaitAsync(Patience));

        string other = NewKey();
        var error = await Assert.ThrowsAsync<ClusterUnavailableException>(async () => await table.IncrementAsync(other));
        Assert.Contains("circuit", error.Message);
        await control.CloseAsync();
        Assert.Equal(1, await table.IncrementAsync(other));
    }

    [Fact]
    public async Task A_strategy_that_repeats_every_attempt_still_applies_a_write_once()
    {
        await using IDistCuckooClient table = await ConnectAsync(pipeline =>
            pipeline.AddRetry(new() { ShouldHandle = _ => new(true), MaxRetryAttempts = 2, Delay = TimeSpan.Zero }));
        int copies = 0;
        shared.Intercept(_key, call =>
        {
            copies++;
            return call.Invoke();
        });
        Assert.Equal(1, await table.IncrementAsync(_key));
        Assert.Equal(3, copies);
        Assert.Equal("1", await shared.Client.GetStringAsync(_key));
    }

    [Fact]
    public async Task An_attempt_that_times_out_is_sent_again_and_its_late_copy_changes_nothing()
    {
        await using IDistCuckooClient table =
            await shared.ConnectAsync(options => options.AttemptTimeout = TimeSpan.FromSeconds(1));
        using Gate late = new(), applied = new();
        shared.Intercept(_key, async call =>
        {
            shared.Intercept(_key, next => next.Invoke());
            await late.PassAsync();
            await call.Invoke();
            await applied.PassAsync();
        });
        Assert.Equal(1, await table.IncrementAsync(_key));
        Assert.Equal(2, await table.IncrementAsync(_key));
        late.Open();
        await applied.Reached;
        Assert.Equal("2", await table.GetStringAsync(_key));
    }

    [Fact]
    public async Task The_operation_timeout_ends_the_retries_and_names_the_address()
    {
        string nowhere = Nowhere();
        using IHost host = BuildHost(builder => builder.Services.AddDistCuckooClient(options =>
            (options.Gateways, options.OperationTimeout) = (nowhere, TimeSpan.FromSeconds(2))));
        var error = await Assert.ThrowsAsync<ClusterUnavailableException>(async () => await host.Table().SetAsync(_key, "v"));
        Assert.Contains(nowhere, error.Message);
    }

    [Theory]
    [InlineData(typeof(ArgumentException))]
    [InlineData(typeof(InvalidOperationException))]
    [InlineData(typeof(OperationCanceledException))]
    public async Task A_strategy_that_throws_fails_its_calls_and_not_the_client(Type thrown)
    {
        bool broken = false;
        await using IDistCuckooClient table = await ConnectAsync(pipeline =>
            pipeline.AddRetry(new()
            {
                ShouldHandle = _ => broken ? throw (Exception)Activator.CreateInstance(thrown) : new(false),
            }));
        broken = true;
        await Assert.ThrowsAsync<OutcomeUnknownException>(() => table.IncrementAsync(_key).AsTask().WaitAsync(Patience / 6));
        await Assert.ThrowsAnyAsync<DistCuckooException>(() => table.GetAsync(_key).AsTask().WaitAsync(Patience / 6));
        broken = false;
        Assert.Equal(2, await table.IncrementAsync(_key).AsTask().WaitAsync(Patience / 6));
    }

    [Fact]
    public async Task An_abandoned_attempt_that_fails_later_raises_no_unobserved_exception()
    {
        int unobserved = 0;
        void Count(object sender, UnobservedTaskExceptionEventArgs raised) =>
            unobserved += raised.Exception.Message.Contains(_key) ? 1 : 0;

        TaskScheduler.UnobservedTaskException += Count;
        await using IDistCuckooClient table =
            await shared.ConnectAsync(options => options.AttemptTimeout = TimeSpan.FromSeconds(1));
        using var late = new Gate();
        shared.Intercept(_key, async call =>
        {
            shared.Intercept(_key, next => next.Invoke());
            await late.PassAsync();
            throw new InvalidOperationException(_key);
        });
        await table.GetAsync(_key);
        late.Open();
        for (int round = 0; round < 5; round++)
        {
            await table.SetAsync(_key, "v");
            GC.Collect();
            GC.WaitForPendingFinalizers();
        }

        TaskScheduler.UnobservedTaskException -= Count;
        Assert.Equal(0, unobserved);
    }

    private Task<IDistCuckooClient> ConnectAsync(Action<ResiliencePipelineBuilder> pipeline) => shared.ConnectAsync(options =>
    {
        NeverTimeOut(options);
        options.ConfigurePipeline = pipeline;
    });
}
