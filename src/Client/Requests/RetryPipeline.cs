using DistCuckoo.Diagnostics;
using DistCuckoo.Errors;
using Microsoft.Extensions.Logging;
using Polly;
using Polly.Retry;
using Polly.Timeout;

namespace DistCuckoo.Requests;

/// <summary>
/// The Polly pipeline: retry until the request's deadline, then the user's strategies, then a timeout per attempt.
/// </summary>
internal sealed class RetryPipeline(DistCuckooClientOptions options, ILogger logger)
{
    private static readonly ResiliencePropertyKey<Request> RequestKey = new("DistCuckoo.Request");

    /// <summary>
    /// The last attempt may overrun the deadline by this much. Cut shorter, it would turn a refusal into a doubt.
    /// </summary>
    private static readonly TimeSpan ShortestAttempt = TimeSpan.FromMilliseconds(250);

    private readonly ResiliencePipeline _pipeline = Build(options, logger);

    /// <summary>Returns the answer, or why there is none. Throws only what the request threw about its arguments.</summary>
    public async ValueTask<(T Answer, Failure? Failure)> RunAsync<T>(
        Request<T> request, ClusterConnection cluster, CancellationToken cancellationToken)
    {
        ResilienceContext context = ResilienceContextPool.Shared.Get(cancellationToken);
        context.Properties.Set(RequestKey, request);
        Outcome<T> outcome = await _pipeline.ExecuteOutcomeAsync(AttemptAsync, context, (request, cluster)).ConfigureAwait(false);
        ResilienceContextPool.Shared.Return(context);
        if (outcome.Exception is null)
        {
            return (outcome.Result!, null);
        }

        if (outcome.Exception is ArgumentException && request is ClusterRequest<T>)
        {
            outcome.ThrowIfException();
        }

        Failure failure = Describe(outcome.Exception, request, cancellationToken);
        if (!cancellationToken.IsCancellationRequested)
        {
            ClientTelemetry.Failed(failure.Kind);
            logger.RequestFailed(failure.Message);
        }

        return (default!, failure);
    }

    private static async ValueTask<Outcome<T>> AttemptAsync<T>(
        ResilienceContext context, (Request<T> Request, ClusterConnection Cluster) state)
    {
        try
        {
            state.Request.Attempts++;
            return Polly.Outcome.FromResult(
                await state.Request.AttemptAsync(state.Cluster, context.CancellationToken).ConfigureAwait(false));
        }
        catch (Exception error)
        {
            if (error is ClusterUnavailableException)
            {
                state.Request.LastProblem = error.Message;
            }

            return Polly.Outcome.FromException<T>(error);
        }
    }

    private static Failure Describe(Exception error, Request request, CancellationToken cancellationToken)
    {
        (FailureKind kind, string message) = error switch
        {
            _ when cancellationToken.IsCancellationRequested => (FailureKind.Unavailable, "The client was disposed."),
            DamagedDataException => (FailureKind.Damaged, error.Message),
            ClusterUnavailableException => (FailureKind.Unavailable, error.Message),
            DistCuckooException => (FailureKind.Refused, error.Message),
            TimeoutRejectedException =>
                (FailureKind.Unavailable, $"The cluster did not answer in time. {request.LastProblem}".TrimEnd()),
            _ => (FailureKind.Unavailable, $"The resilience pipeline stopped the call: {error.Message}"),
        };
        return request.MayHaveApplied ? Failure.InDoubt(message) : new Failure(kind, message);
    }

    private static ResiliencePipeline Build(DistCuckooClientOptions options, ILogger logger)
    {
        ResiliencePipelineBuilder builder = new ResiliencePipelineBuilder().AddRetry(new RetryStrategyOptions
        {
            MaxRetryAttempts = int.MaxValue,
            ShouldHandle = attempt => new(
                attempt.Outcome.Exception is ClusterUnavailableException or TimeoutRejectedException
                && TimeLeft(attempt.Context) > TimeSpan.Zero),

            // A planned move is over in milliseconds, so the first retries come quickly. Jitter keeps clients out of step.
            DelayGenerator = attempt => new(TimeSpan.FromMilliseconds(Math.Min(
                Math.Min(5 << Math.Min(attempt.AttemptNumber, 24), options.MaxRetryDelay.TotalMilliseconds)
                    * (1 - (Random.Shared.NextDouble() / 2)),
                Math.Max(0, TimeLeft(attempt.Context).TotalMilliseconds)))),
            OnRetry = attempt =>
            {
                ClientTelemetry.Retried();
                logger.Retrying(attempt.Outcome.Exception!.Message);
                return default;
            },
        });
        options.ConfigurePipeline?.Invoke(builder);
        return builder.AddTimeout(new TimeoutStrategyOptions
        {
            TimeoutGenerator = attempt => new(
                TimeSpan.FromTicks(
                    Math.Min(Math.Max(TimeLeft(attempt.Context).Ticks, ShortestAttempt.Ticks), options.AttemptTimeout.Ticks))
                + RequestOf(attempt.Context).ExtraTime),
        }).Build();
    }

    private static Request RequestOf(ResilienceContext context) => context.Properties.GetValue(RequestKey, null!);

    private static TimeSpan TimeLeft(ResilienceContext context) =>
        TimeSpan.FromMilliseconds(RequestOf(context).Deadline - Environment.TickCount64);
}
