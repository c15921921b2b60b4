using DistCuckoo.Grains.Health;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Tests;

public sealed class HealthTests
{
    private const string Outage = "Cannot use the store db: no answer.";

    private readonly StoppedClock _clock = new();
    private readonly Lines _lines = [];
    private readonly HealthLog _log;
    private List<Finding> _findings = [];

    public HealthTests() => _log = new HealthLog(() => _findings, _clock, _lines);

    [Fact]
    public void One_cause_is_one_problem_and_those_that_fail_calls_come_first()
    {
        ClusterProblem[] problems = ProblemList.Of(
        [
            new(ProblemKind.SiloSilent, "", "c:1"),
            .. Enumerable.Range(16, 16).Select(
                shard => new Finding(ProblemKind.ShardUnavailable, $"Shard {shard} could not be loaded. {Outage}", "a:1", shard)),
            new(ProblemKind.ShardDamaged, "Shard 3 is damaged: it holds a key of shard 33.", "a:1", 3),
            new(ProblemKind.NoLease, Outage + "\nready", "b:1"),
            new(ProblemKind.NoLease, Outage + "\nready", "a:1"),
        ]);

        Assert.Equal(
            [
                ($"Silos a:1 and b:1 cannot serve, for want of a lease. {Outage} ready", true),
                ("Shard 3 is damaged: it holds a key of shard 33.", true),
                ($"Shards 16, 17, 18, 19, 20, 21, 22 and 9 more: each could not be loaded. {Outage}", true),
                ("Silo c:1 did not answer.", false),
            ],
            problems.Select(problem => (problem.Message, problem.FailsCalls)));
        Assert.Equal(Enumerable.Range(16, 16), problems[2].Shards);
    }

    [Fact]
    public void A_problem_is_logged_once_although_it_flickers_or_its_cause_changes()
    {
        for (int round = 0; round < 10; round++)
        {
            Pass(seconds: 1, new Finding(ProblemKind.WritesHeld, $"Error {round}.", "a:1", 5));
            Pass(seconds: 1);
        }

        Pass(seconds: 10);

        Assert.Equal(["Shard 5 cannot take writes. Error 0.", "No longer so: Shard 5 cannot take writes. Error 0."], _lines);
    }

    [Fact]
    public void A_problem_that_an_outage_hides_is_not_said_to_have_ended()
    {
        var damage = new Finding(ProblemKind.ShardDamaged, "Shard 5 is damaged: no row.", "a:1", 5);
        Pass(seconds: 1, damage);
        Pass(seconds: 60, new Finding(ProblemKind.NoLease, Outage, "a:1"));
        Pass(seconds: 10, damage);

        Assert.Collection(
            _lines,
            line => Assert.Equal(damage.Cause, line),
            line => Assert.StartsWith("Silo a:1 cannot serve", line),
            line => Assert.StartsWith("No longer so: Silo a:1 cannot serve", line));
    }

    [Fact]
    public void Loading_is_logged_only_when_it_takes_long()
    {
        var loading = new Finding(ProblemKind.ShardLoading, "", "a:1", 5);
        Pass(seconds: 10, loading);
        Assert.Empty(_lines);
        Pass(seconds: 20, loading);
        Assert.Single(_lines);
    }

    private void Pass(int seconds, params Finding[] findings)
    {
        _findings = [.. findings];
        for (long end = _clock.Now + (seconds * 1000); _clock.Now < end; _clock.Now += (long)_log.Period.TotalMilliseconds)
        {
            _log.Run();
        }
    }

    private sealed class StoppedClock : Machine
    {
        public long Now { get; set; }

        public override long Milliseconds => Now;
    }

    private sealed class Lines : List<string>, ILogger
    {
        public IDisposable BeginScope<TState>(TState state) => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception exception, Func<TState, Exception, string> formatter) =>
            Add(formatter(state, exception));
    }
}
