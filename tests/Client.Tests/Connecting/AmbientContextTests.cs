using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using Polly;

namespace DistCuckoo.Client.Tests.Connecting;

public sealed class AmbientContextTests(SharedTable shared)
{
    [Fact]
    public async Task Nothing_of_a_callers_context_reaches_a_connection_or_a_request()
    {
        // Orleans cannot serialize this, and fails any call that would carry it.
        RequestContext.Set("user", this);
        var log = new AmbientLog();
        using var relay = new Relay(shared.Gateways);
        using ILoggerFactory loggers = LoggerFactory.Create(logging => logging.AddProvider(log));
        await using IDistCuckooClient table = await shared.ConnectAsync(options =>
        {
            (options.Gateways, options.LoggerFactory) = (relay.Address, loggers);
            options.ConfigurePipeline = pipeline => pipeline.AddTimeout(new Polly.Timeout.TimeoutStrategyOptions
            {
                TimeoutGenerator = _ => new(log.Note(Hour)),
            });
        });

        string key = NewKey();
        await table.SetAsync(key, "v");
        relay.Cut();
        Assert.InRange(await table.CountAsync(), 1, long.MaxValue);
        Assert.Single(await table.ScanAsync(key).ToArrayAsync());
        Assert.Single((await table.Admin.GetStatusAsync()).Silos);
        Assert.Equal(1, await table.DeleteManyAsync([key]));
        Assert.Null(Assert.Single(log.Seen.Distinct()));
        Assert.NotNull(RequestContext.Get("user"));
    }

    /// <summary>Notes the request context in which each line is logged.</summary>
    private sealed class AmbientLog : ILoggerProvider, ILogger
    {
        public ConcurrentQueue<object> Seen { get; } = new();

        public T Note<T>(T result)
        {
            Seen.Enqueue(RequestContext.Get("user"));
            return result;
        }

        public ILogger CreateLogger(string categoryName) => this;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception exception, Func<TState, Exception, string> formatter) =>
            Note(state);

        public bool IsEnabled(LogLevel logLevel) => true;

        public IDisposable BeginScope<TState>(TState state) => null;

        public void Dispose()
        {
        }
    }
}
