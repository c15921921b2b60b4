using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Cluster.Tests;

public sealed class LoggingTests
{
    [Fact]
    public async Task A_logger_that_throws_stops_no_work()
    {
        var broken = new BrokenLogger();
        await using TableCluster cluster = await TableCluster.StartAsync(
            configure: silo => silo.ConfigureLogging(logging => logging.AddProvider(broken)));
        await cluster.Client.FillAsync(1000);
        IDistCuckooAdmin admin = cluster.Client.Admin;

        await cluster.Client.FinishAsync(admin.StartSplitAsync());

        Assert.Equal(32, (await admin.GetStatusAsync()).Shards.Count);
        await cluster.Client.AssertFilledAsync(1000);
        Assert.True(broken.Messages > 16);
    }

    private sealed class BrokenLogger : ILoggerProvider, ILogger
    {
        private int _messages;

        public int Messages => _messages;

        public ILogger CreateLogger(string categoryName) => categoryName == "DistCuckoo" ? this : NullLogger.Instance;

        public IDisposable BeginScope<TState>(TState state) => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception exception, Func<TState, Exception, string> formatter)
        {
            Interlocked.Increment(ref _messages);
            throw new IOException("The disk is full.");
        }

        public void Dispose()
        {
        }
    }
}
