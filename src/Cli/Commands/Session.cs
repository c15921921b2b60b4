using System.CommandLine;
using System.Text;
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

    /// <summary>For each command that takes keys or values, which it reads with <see cref="ReadBytes"/>.</summary>
    public Option<bool> Escaped { get; } = new("--escaped")
    {
        Description = @"Keys and values are written as `scan` prints them, with \\, \n, \xNN...",

        // Or else it would take a key named true.
        Arity = ArgumentArity.Zero,
    };

    public Terminal Terminal => terminal;

    public CancellationToken Cancellation => cancellation;

    /// <summary>Gives <paramref name="command"/> its work.</summary>
    public Command Handle(Command command, Func<ParseResult, Task<ExitCode>> run)
    {
        command.SetAction(async (parsed, _) => (int)await run(_parsed = parsed));
        return command;
    }

    /// <summary>Returns the bytes that a key or value on the command line stands for.</summary>
    public byte[] ReadBytes(string argument)
    {
        byte[] typed = Encoding.UTF8.GetBytes(argument);
        try
        {
            return _parsed.GetValue(Escaped) ? EscapedText.Decode(typed) : typed;
        }
        catch (FormatException error)
        {
            throw new CommandException(error.Message);
        }
    }

    public Key ReadKey(string argument)
    {
        byte[] key = ReadBytes(argument);
        return SizeLimits.FindProblem(key.Length, 0) is { } problem ? throw new CommandException(problem) : key;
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

    public string? Variable(string name) => environment(name) is { Length: > 0 } value ? value : null;
}
