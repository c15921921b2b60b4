using DistCuckoo.Cli.Commands;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Tests.Commands;

/// <summary>No cluster listens here, so exit code 2 also shows that a mistake is found before connecting.</summary>
public sealed class UsageTests : IDisposable
{
    private readonly ClosedPort _port = new();

    private CommandLine Cli => new(_port.Address);

    [Theory]
    [InlineData("", "Name a command: get, set")]
    [InlineData("gte a", "There is no command 'gte'")]
    [InlineData("rebuild", "start, status, pause, resume, cancel")]
    [InlineData("get", "KEY is missing")]
    [InlineData("get a b", "'b' is one argument too many")]
    [InlineData("set a --tll", "There is no option '--tll'")]
    [InlineData("set a --tll 30s", "There is no option '--tll'")]
    [InlineData("set a -h", "Nothing was done")]
    [InlineData("set --help 1", "Nothing was done")]
    [InlineData("set a --help=x", "Nothing was done")]
    [InlineData("set a --version", "There is no option '--version'")]
    [InlineData("--version set a 1", "--version")]
    [InlineData(@"get --escaped C:\data", @"'\data' starts no escape")]
    [InlineData(@"get --escaped \ud800", "starts no escape")]
    [InlineData(@"set --escaped a b\", "starts no escape")]
    [InlineData("status --jsno", "There is no option '--jsno'")]
    [InlineData("set a 1 --ttl", "--ttl")]
    [InlineData("set a 1 --ttl 0s", "--ttl must be a positive time")]
    [InlineData("set a 1 --ttl -5s", "--ttl must be a positive time")]
    [InlineData("set a 1 --ttl 1h30", "--ttl must be a positive time")]
    [InlineData("set a 1 --ttl 1month", "--ttl must be a positive time")]
    [InlineData("set a 1 --if-absent --if-value 0", "only one of")]
    [InlineData("expire a", "TIME is missing")]
    [InlineData("expire a 0", "TIME must be a positive time")]
    [InlineData("delete", "KEY is missing")]
    [InlineData("delete a --prefix b", "only one of")]
    [InlineData("delete a --prefx b", "There is no option '--prefx'")]
    [InlineData("delete a b --if-value 1", "exactly one key")]
    [InlineData("incr a 1.5", "whole number")]
    [InlineData("incr a 9223372036854775808", "whole number")]
    [InlineData("rebuild start --load 1", "from 0.5 to 0.999")]
    [InlineData("rebuild start --load NaN", "from 0.5 to 0.999")]
    [InlineData("split --shard x", "--shard must be")]
    [InlineData("import no-such-file.csv", "there is no such file")]
    [InlineData("import .", "it is a directory")]
    [InlineData("import - --format xml", "--format must be")]
    [InlineData("import - --delimiter ab", "--delimiter must be")]
    [InlineData("import - --skip -1", "--skip must be")]
    [InlineData("export no-such-directory/backup", "there is no such directory")]
    [InlineData("export .", "it is a directory")]
    [InlineData("count --connect host:port", "not a gateway address")]
    [InlineData("count --tls no-such-directory", "distcuckoo certs")]
    [InlineData("\u001b[2J[red]\n", @"'\x1b[2J[red]\n'")]
    public async Task A_mistake_gets_one_line(string commandLine, string cause) =>
        (await Cli.RunAsync(commandLine.Split(' ', StringSplitOptions.RemoveEmptyEntries))).AssertFailed(2, cause);

    [Theory]
    [InlineData("export redis://:sesame@host")]
    [InlineData("export redis://sesame@host/0")]
    [InlineData("import f.csv redis://:sesame@host")]
    [InlineData("import f.csv rediss://default:sesame-that-is-so-long-that-a-quote-of-it-is-cut-short@host")]
    [InlineData("import :sesame@host:6379")]
    [InlineData("import ann:a@sesame@host")]
    [InlineData("import host:6379,password=sesame,ssl=true")]
    [InlineData("redis://:sesame@host")]
    [InlineData("count --connect redis://:sesame@host:port")]
    [InlineData("count --tls=redis://:sesame@host")]
    public async Task A_misplaced_address_is_repeated_without_its_password(string commandLine)
    {
        Outcome outcome = await Cli.RunAsync(commandLine.Split(' '));
        outcome.AssertFailed(2, "host");
        Assert.DoesNotContain("sesame", outcome.Errors);
    }

    [Fact]
    public async Task One_byte_over_a_limit_is_refused()
    {
        (await Cli.RunAsync("get", new string('k', Limits.KeyBytes + 1))).AssertFailed(2, "8,193 bytes");
        (await (Cli with { Input = new byte[Limits.ValueBytes + 1] }).RunAsync("set", "a")).AssertFailed(2, "16 MiB");
    }

    [Fact]
    public async Task An_unreachable_cluster_is_named_and_an_earlier_export_survives()
    {
        using var folder = new TempFolder();
        string backup = folder.Write("backup.jsonl", "earlier");
        (await Cli.RunAsync("export", backup)).AssertFailed(3, _port.Address);
        Assert.Equal(["backup.jsonl"], folder.Names());
        Assert.Equal("earlier", File.ReadAllText(backup));
    }

    [Theory]
    [InlineData("--help", "rebuild")]
    [InlineData("import -h", "--no-header")]
    [InlineData("rebuild start --help", "--connect")]
    [InlineData("--version", "1.")]
    public async Task Help_is_a_result(string commandLine, string text) =>
        Assert.Contains(text, await Cli.OutputAsync(commandLine.Split(' ')));

    [Theory]
    [InlineData("30s", 30_000)]
    [InlineData("30", 30_000)]
    [InlineData("250ms", 250)]
    [InlineData("1.5H", 5_400_000)]
    [InlineData("1h30m", 5_400_000)]
    [InlineData("5 min", 300_000)]
    [InlineData("00:05:00", 300_000)]
    [InlineData("7d", 604_800_000)]
    [InlineData("1w", 604_800_000)]
    public void Times_are_read_as_people_write_them(string text, long milliseconds) =>
        Assert.Equal(TimeSpan.FromMilliseconds(milliseconds), Duration.Parse(text));

    [Fact]
    public void Extreme_times_stay_positive()
    {
        Assert.Equal(TimeSpan.FromTicks(1), Duration.Parse("0.000000001ms"));
        Assert.Equal(TimeSpan.MaxValue, Duration.Parse("999999999999999w"));
    }

    public void Dispose() => _port.Dispose();
}
