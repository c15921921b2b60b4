using System.Text;
using DistCuckoo.Cli.Commands;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Tests;

/// <summary>Runs the command in this process, with its streams in memory.</summary>
internal sealed record CommandLine(string Gateways)
{
    public byte[] Input { get; init; } = [];

    public string TlsDirectory { get; init; }

    public bool OnTerminal { get; init; }

    public CommandLine Reading(string input) => this with { Input = Encoding.UTF8.GetBytes(input) };

    public async Task<Outcome> RunAsync(params string[] args)
    {
        using var output = new MemoryStream();
        using var errors = new StringWriter();
        var terminal = new Terminal(new MemoryStream(Input), output, errors) { OutputIsTerminal = OnTerminal };
        Dictionary<string, string> variables = new() { ["DISTCUCKOO_CONNECT"] = Gateways, ["DISTCUCKOO_TLS"] = TlsDirectory };

        // Some commands wait for the cluster without limit, and a test must not.
        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        ExitCode code = await Application.RunAsync(args, terminal, variables.GetValueOrDefault, patience.Token);
        return new Outcome((int)code, output.ToArray(), errors.ToString().ReplaceLineEndings("\n"));
    }

    /// <summary>Returns the standard output of a command that must succeed.</summary>
    public async Task<string> OutputAsync(params string[] args)
    {
        Outcome outcome = await RunAsync(args);
        Assert.True(outcome.Code == 0, $"Exit {outcome.Code}: {outcome.Errors}");
        return outcome.Text;
    }
}

internal sealed record Outcome(int Code, byte[] Bytes, string Errors)
{
    public string Text => Encoding.UTF8.GetString(Bytes).ReplaceLineEndings("\n");

    /// <summary>Checks for this exit code, no result, and one line that names the cause.</summary>
    public void AssertFailed(int code, string cause)
    {
        Assert.Contains(cause, Assert.Single(Errors.Split('\n', StringSplitOptions.RemoveEmptyEntries)));
        Assert.Equal(code, Code);
        Assert.Empty(Bytes);
    }
}
