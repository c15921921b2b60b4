using System.Diagnostics;
using System.Diagnostics.Metrics;
using DistCuckoo.Errors;

namespace DistCuckoo.Diagnostics;

/// <summary>
/// The client's metrics and traces, both under the name <c>DistCuckoo.Client</c>. Neither holds a key or a value.
/// </summary>
internal static class ClientTelemetry
{
    public const string Name = "DistCuckoo.Client";

    private static readonly ActivitySource Source = new(Name);
    private static readonly Meter Meter = new(Name);

    private static readonly Counter<long> Operations = Meter.CreateCounter<long>(
        "distcuckoo.client.operations", "{operation}", "Single-key operations sent.");

    private static readonly Counter<long> Retries = Meter.CreateCounter<long>(
        "distcuckoo.client.retries", "{attempt}", "Attempts after a request's first.");

    private static readonly Counter<long> Failures = Meter.CreateCounter<long>(
        "distcuckoo.client.failures", "{request}", "Requests that were given up.");

    private static readonly Histogram<double> FrameDuration = Meter.CreateHistogram(
        "distcuckoo.client.frame.duration",
        "s",
        "Time from sending a frame to its answer, retries included.",
        tags: null,
        new InstrumentAdvice<double>
        {
            HistogramBucketBoundaries = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.01, 0.05, 0.25, 1, 5, 30],
        });

    public static void FrameEnded(bool isWrite, int operations, TimeSpan duration)
    {
        var kind = new KeyValuePair<string, object?>("kind", isWrite ? "write" : "read");
        Operations.Add(operations, kind);
        if (FrameDuration.Enabled)
        {
            FrameDuration.Record(duration.TotalSeconds, kind);
        }
    }

    public static void Retried() => Retries.Add(1);

    public static void Failed(FailureKind kind) => Failures.Add(1, new KeyValuePair<string, object?>("reason", kind.ToString()));

    /// <summary>Wraps a call that has just begun in a span, if anyone listens.</summary>
    public static Task<T> Traced<T>(this Task<T> call, string operation) =>
        Source.HasListeners() ? TraceAsync(call, operation) : call;

    private static async Task<T> TraceAsync<T>(Task<T> call, string operation)
    {
        using Activity? activity = Source.StartActivity(operation, ActivityKind.Client);
        activity?.SetTag("db.system.name", "distcuckoo").SetTag("db.operation.name", operation);
        try
        {
            return await call.ConfigureAwait(false);
        }
        catch (Exception error)
        {
            activity?.SetStatus(ActivityStatusCode.Error, error.Message).SetTag("error.type", error.GetType().FullName);
            throw;
        }
    }
}
