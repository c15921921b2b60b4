using Microsoft.Extensions.Logging;
using Polly;

namespace DistCuckoo;

/// <summary>How a client reaches the cluster, and how long it tries.</summary>
public sealed class DistCuckooClientOptions
{
    /// <summary>
    /// One or more gateways as <c>host:port</c>, with commas between them. One is enough to find the rest. Under dependency
    /// injection, leave it empty to use the host's own Orleans client or silo.
    /// </summary>
    public string? Gateways { get; set; }

    /// <summary>A directory with <c>ca.pem</c>, <c>client.pem</c> and <c>client.key</c>, for silos that require TLS.</summary>
    public string? TlsDirectory { get; set; }

    /// <summary>How long connecting to one gateway may take. From 1 ms to 1 day; 5 seconds by default.</summary>
    public TimeSpan ConnectTimeout { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>
    /// How long an operation may take, with all its retries. From 1 ms to 1 day; the default of 30 seconds rides out a failover.
    /// </summary>
    public TimeSpan OperationTimeout { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>
    /// How long to wait for an answer before trying again. Large frames get a second more per MiB. From 10 ms to 1 day;
    /// 3 seconds by default.
    /// </summary>
    public TimeSpan AttemptTimeout { get; set; } = TimeSpan.FromSeconds(3);

    /// <summary>The longest pause between two attempts. From 1 ms to 1 day; 250 ms by default.</summary>
    public TimeSpan MaxRetryDelay { get; set; } = TimeSpan.FromMilliseconds(250);

    /// <summary>
    /// Adds Polly strategies, such as a circuit breaker or a rate limiter, inside the retry and around each attempt.
    /// An attempt that fails throws a <see cref="ClusterUnavailableException"/>, and one that gets no answer a
    /// <see cref="Polly.Timeout.TimeoutRejectedException"/>. Whatever the strategies do, a write is applied at most once.
    /// </summary>
    public Action<ResiliencePipelineBuilder>? ConfigurePipeline { get; set; }

    /// <summary>Where the client logs. Under dependency injection the host's is the default.</summary>
    public ILoggerFactory? LoggerFactory { get; set; }

    /// <summary>Returns what is wrong with the options.</summary>
    internal List<string> FindProblems(bool hostHasOrleans)
    {
        List<string> problems = [];
        if (!hostHasOrleans || !string.IsNullOrWhiteSpace(Gateways))
        {
            try
            {
                GatewayAddress.ParseList(Gateways ?? "");
            }
            catch (FormatException error)
            {
                problems.Add(error.Message);
            }
        }

        CheckRange(nameof(ConnectTimeout), ConnectTimeout, 1);
        CheckRange(nameof(OperationTimeout), OperationTimeout, 1);
        CheckRange(nameof(AttemptTimeout), AttemptTimeout, 10);
        CheckRange(nameof(MaxRetryDelay), MaxRetryDelay, 1);
        return problems;

        void CheckRange(string name, TimeSpan value, int leastMilliseconds)
        {
            if (value < TimeSpan.FromMilliseconds(leastMilliseconds) || value > TimeSpan.FromDays(1))
            {
                problems.Add($"{name} is {value}, but must be from {leastMilliseconds} ms to 1 day.");
            }
        }
    }

    internal DistCuckooClientOptions Copy() => (DistCuckooClientOptions)MemberwiseClone();
}
