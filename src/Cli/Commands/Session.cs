using System.CommandLine;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Commands;

/// <summary>What every command of one run shares: the terminal, the way to the cluster and the signal to stop.</summary>
internal sealed class Session(Terminal terminal, Func<string, string?> environment, CancellationToken cancellation)
    : IAsyncDisposable
{
    private const string DefaultGateway = "localhost:30000";

    private ParseResult _parsed = null!;
    private IDistCuckooClient? _client;

    public Option<string> Connect { get; } = new("--connect")
    {
        Description = $"The gateways to try. Also DISTCUCKOO_CONNECT. [default: {DefaultGateway}]",
        HelpName = "host:port,...",
        Recursive = true,
    };

    public Option<string> Tls { get; } = new("--tls")
    {
        Description = "A directory with ca.pem, client.pem and client.key. Also DISTCUCKOO_TLS.",
        HelpName = "DIR",
        Recursive = true,
    };

    public Terminal Terminal => terminal;

    public CancellationToken Cancellation => cancellation;

    /// <summary>Gives <paramref name="command"/> its work.</summary>
    public Command Handle(Command command, Func<ParseResult, Task<ExitCode>> run)
    {
        command.SetAction(async (parsed, _) => (int)await run(_parsed = parsed));
        return command;
    }

    /// <summary>Commands call this after they have checked their input, so that a mistake costs no connection.</summary>
    public async Task<IDistCuckooClient> ConnectAsync()
    {
        var options = new DistCuckooClientOptions
        {
            Gateways = _parsed.GetValue(Connect) ?? Variable("DISTCUCKOO_CONNECT") ?? DefaultGateway,
            TlsDirectory = _parsed.GetValue(Tls) ?? Variable("DISTCUCKOO_TLS"),
        };
        return _client = await DistCuckooClient.ConnectAsync(options, cancellation);
    }

    /// <summary>Runs what may block for ever, such as a read from standard input, so that Ctrl-C need not wait for it.</summary>
    public Task<T> RunBlockingAsync<T>(Func<T> work) => Task.Run(work).WaitAsync(cancellation);

    public ValueTask DisposeAsync() => _client?.DisposeAsync() ?? default;

    private string? Variable(string name) => environment(name) is { Length: > 0 } value ? value : null;
}
