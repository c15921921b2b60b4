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
internal sealed class RetryPipeline(DistCuckooClientOptions options, ILogger logger, Machine machine)
{
    /// <summary>A second per MiB, so that a large frame on a slow network is not sent over and over.</summary>
    private const int BytesPerExtraMillisecond = 1024;

    private static readonly ResiliencePropertyKey<Request> RequestKey = new("DistCuckoo.Request");

    /// <summary>
    /// The last attempt may overrun the deadline by this much. Cut shorter, it would turn a refusal into a doubt.
    /// </summary>
    private static readonly TimeSpan ShortestAttempt = TimeSpan.FromMilliseconds(250);

    private readonly ResiliencePipeline _pipeline = Build(options, logger, machine);

    /// <summary>
    /// Returns the answer, or why there is none, or neither if the caller is to retry the request's parts. Throws only what
    /// the request threw about its arguments.
    /// </summary>
    public async ValueTask<(T Answer, Failure? Failure)> RunAsync<T>(
        Request<T> request, ClusterConnection cluster, CancellationToken cancellationToken)
    {
        if (request.Attempts > 0)
        {
            // It takes over from a call that failed.
            if (machine.Milliseconds >= request.Deadline)
            {
                return (default!, GiveUp(new ClusterUnavailableException(request.LastProblem!), request, cancellationToken));
            }

            NoteRetry(logger, request.LastProblem!);
        }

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

        if (!request.IsRetriedWhole && MayPass(outcome.Exception) && !cancellationToken.IsCancellationRequested)
        {
            request.LastProblem = Describe(outcome.Exception, request, cancellationToken).Message;
            return (default!, null);
        }

        return (default!, GiveUp(outcome.Exception, request, cancellationToken));
    }

    private Failure GiveUp(Exception error, Request request, CancellationToken cancellationToken)
    {
        Failure failure = Describe(error, request, cancellationToken);
        if (!cancellationToken.IsCancellationRequested)
        {
            ClientTelemetry.Failed(failure.Kind);
            logger.RequestFailed(failure.Message);
        }

        return failure;
    }

    private static bool MayPass(Exception? error) => error is ClusterUnavailableException or TimeoutRejectedException;

    private static void NoteRetry(ILogger logger, string reason)
    {
        ClientTelemetry.Retried();
        logger.Retrying(reason);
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
        return request.Doubt is { MayHaveApplied: true } ? Failure.InDoubt(message) : new Failure(kind, message);
    }

    private static ResiliencePipeline Build(DistCuckooClientOptions options, ILogger logger, Machine machine)
    {
        var builder = new ResiliencePipelineBuilder { TimeProvider = TimersOf(machine) };
        builder.AddRetry(new RetryStrategyOptions
        {
            MaxRetryAttempts = int.MaxValue,
            ShouldHandle = attempt => new(
                MayPass(attempt.Outcome.Exception) && RequestOf(attempt.Context).IsRetriedWhole
                && TimeLeft(attempt.Context) > TimeSpan.Zero),

            // A planned move is over in milliseconds, so the first retries come quickly. Jitter keeps clients out of step.
            DelayGenerator = attempt => new(TimeSpan.FromMilliseconds(Math.Min(
                Math.Min(5 << Math.Min(attempt.AttemptNumber, 24), options.MaxRetryDelay.TotalMilliseconds)
                    * (1 - (machine.Random.NextDouble() / 2)),
                Math.Max(0, TimeLeft(attempt.Context).TotalMilliseconds)))),
            OnRetry = attempt =>
            {
                NoteRetry(logger, attempt.Outcome.Exception!.Message);
                return default;
            },
        });
        options.ConfigurePipeline?.Invoke(builder);
        return builder.AddTimeout(new TimeoutStrategyOptions
        {
            TimeoutGenerator = attempt => new(
                TimeSpan.FromTicks(
                    Math.Min(Math.Max(TimeLeft(attempt.Context).Ticks, ShortestAttempt.Ticks), options.AttemptTimeout.Ticks))
                + RequestOf(attempt.Context).ExtraTime
                + TimeSpan.FromMilliseconds(RequestOf(attempt.Context).Bytes / BytesPerExtraMillisecond)),
        }).Build();

        TimeSpan TimeLeft(ResilienceContext context) =>
            TimeSpan.FromMilliseconds(RequestOf(context).Deadline - machine.Milliseconds);
    }

#pragma warning disable RS0030 // Only the real machine is bypassed, and for its own clock.
    /// <summary>Polly reuses its timers only if it is given the system's own provider.</summary>
    private static TimeProvider TimersOf(Machine machine) => machine == Machine.Real ? TimeProvider.System : machine;
#pragma warning restore RS0030

    private static Request RequestOf(ResilienceContext context) => context.Properties.GetValue(RequestKey, null!);
}
