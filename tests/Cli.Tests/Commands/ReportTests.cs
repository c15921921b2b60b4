using System.Text;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Tests.Commands;

/// <summary>States that a healthy cluster does not show on demand.</summary>
public class ReportTests
{
    private const string Hostile = "[red]x\u001b[2J\n";
    private const string Shown = @"[red]x\x1b[2J\n";

    [Fact]
    public void A_servers_text_stays_text()
    {
        string report = Print(terminal => StatusReport.Print(terminal, new ClusterStatus
        {
            Silos = [new() { Name = "a:1", Host = Hostile, State = SiloState.Unreachable }],
            Shards = [new() { Id = 1, State = ShardState.Damaged, Problem = Hostile, Count = 7 }],
        }));
        Assert.Contains($"a:1   {Shown}  unreachable", report);
        Assert.Contains($"Shard 1 is damaged: {Shown}", report);
        Assert.DoesNotContain('\u001b', report);
    }

    [Fact]
    public void Skipped_shards_are_named_and_fail_the_command()
    {
        MaintenanceStatus status = new() { State = MaintenanceState.Completed, Done = [new() { Shard = 2, Problem = Hostile }] };
        Assert.Contains($"Shard 2 was skipped: {Shown}", Print(terminal => MaintenanceReport.Print(terminal, status)));
        Assert.Equal("The rebuild skipped 1 shard.", MaintenanceReport.FindProblem(status));
        Assert.Null(MaintenanceReport.FindProblem(status with { Done = [new() { Shard = 2 }] }));
        Assert.Equal("The rebuild was cancelled.", MaintenanceReport.FindProblem(new() { State = MaintenanceState.Cancelled }));
    }

    private static string Print(Action<Terminal> print)
    {
        using var output = new MemoryStream();
        print(new Terminal(Stream.Null, output, TextWriter.Null));
        return Encoding.UTF8.GetString(output.ToArray());
    }
}
