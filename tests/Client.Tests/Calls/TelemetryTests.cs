using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace DistCuckoo.Client.Tests.Calls;

/// <summary>Listeners hear every client of the process, so these tests run alone.</summary>
[CollectionDefinition(nameof(TelemetryTests), DisableParallelization = true), Collection(nameof(TelemetryTests))]
public sealed class TelemetryTests(SharedTable shared)
{
    private const string Name = "DistCuckoo.Client";

    private readonly string _key = NewKey();

    [Fact]
    public async Task Metrics_count_operations_frames_retries_and_failures()
    {
        await using IDistCuckooClient table = await shared.ConnectAsync(NeverTimeOut);
        var totals = new ConcurrentDictionary<string, long>();
        using MeterListener listener = Listen((name, count) => totals.AddOrUpdate(name, count, (_, sum) => sum + count));
        shared.Intercept(_key, _ =>
        {
            shared.Intercept(_key, next => next.Invoke());
            throw new IOException();
        });
        await table.SetAsync(_key, "v");
        await table.GetManyAsync([_key, "a", "b"]);
        await Eventually.True(() => totals.ContainsKey("frame.duration read") && totals.ContainsKey("frame.duration write"));
        await Assert.ThrowsAsync<ClusterUnavailableException>(() =>
            DistCuckooClient.ConnectAsync(
                new DistCuckooClientOptions { Gateways = Nowhere(), ConnectTimeout = TimeSpan.FromMilliseconds(1) }));

        Assert.Equal((1, 3, 1), (totals["operations write"], totals["operations read"], totals["failures Unavailable"]));
        Assert.Equal((1, 1), (totals["frame.duration write"], totals["frame.duration read"]));
        Assert.True(totals["retries "] >= 1);
    }

    [Fact]
    public async Task A_listener_that_throws_does_not_stop_the_client()
    {
        await using IDistCuckooClient table = await shared.ConnectAsync(NeverTimeOut);
        using MeterListener listener = Listen((_, _) => throw new InvalidOperationException());
        for (int i = 1; i <= 3; i++)
        {
            Assert.Equal(i, await table.IncrementAsync(_key).AsTask().WaitAsync(Patience / 6));
        }
    }

    [Fact]
    public async Task Each_call_is_a_span_under_its_caller_without_keys_or_values()
    {
        ConcurrentQueue<Activity> spans = [];
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == Name,
            Sample = (ref _) => ActivitySamplingResult.AllData,
            ActivityStopped = spans.Enqueue,
        };
        ActivitySource.AddActivityListener(listener);
        using Activity request = new Activity("request").Start();
        await shared.Client.SetAsync(_key, _key);
        await shared.Client.GetManyAsync([_key]);
        await Assert.ThrowsAsync<InvalidValueException>(async () => await shared.Client.IncrementAsync(_key));

        Assert.Same(request, Activity.Current);
        Assert.Equal(["set", "get_many", "increment"], spans.Select(span => span.GetTagItem("db.operation.name")));
        Assert.All(spans, span => Assert.Equal((request, ActivityKind.Client), (span.Parent, span.Kind)));
        Assert.Equal([false, false, true], spans.Select(span => span.Status == ActivityStatusCode.Error));
        Assert.Equal("DistCuckoo.InvalidValueException", spans.Last().GetTagItem("error.type"));
        Assert.All(spans, span => Assert.DoesNotContain(_key, span.StatusDescription + string.Concat(span.TagObjects)));
    }

    /// <summary>Reports a counter's increments, and 1 for each value of a histogram, by short name and tag.</summary>
    private static MeterListener Listen(Action<string, long> report)
    {
        var listener = new MeterListener
        {
            InstrumentPublished = (instrument, self) =>
            {
                if (instrument.Meter.Name == Name)
                {
                    self.EnableMeasurementEvents(instrument);
                }
            },
        };
        listener.SetMeasurementEventCallback<long>((instrument, value, tags, _) => report(NameOf(instrument, tags), value));
        listener.SetMeasurementEventCallback<double>((instrument, _, tags, _) => report(NameOf(instrument, tags), 1));
        listener.Start();
        return listener;

        static string NameOf(Instrument instrument, ReadOnlySpan<KeyValuePair<string, object>> tags) =>
            $"{instrument.Name.Replace("distcuckoo.client.", "")} {(tags.IsEmpty ? "" : tags[0].Value)}";
    }
}
