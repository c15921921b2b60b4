using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Parsing;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Commands;

/// <summary>Parses a command line, runs the command, and turns every failure into one line and an exit code.</summary>
internal static class Application
{
    private const string Purpose = "Reads, writes and operates a DistCuckoo table.";

    public static async Task<ExitCode> RunAsync(
        string[] args, Terminal terminal, Func<string, string?> environment, CancellationToken cancellation)
    {
        try
        {
            await using var session = new Session(terminal, environment, cancellation);

            // Keys are any text: @name is no response file, and -abc is no bundle of flags.
            var literally = new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false };
            ParseResult parsed = Define(session, NewHelpOption(args)).Parse(args, literally);
            CheckUsage(parsed);
            using var help = new StringWriter();
            var invocation = new InvocationConfiguration
            {
                Output = help,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            };
            var code = (ExitCode)await parsed.InvokeAsync(invocation, cancellation);
            terminal.PrintOwnText(help.ToString());
            return code;
        }
        catch (IOException) when (terminal.IsPipeClosed)
        {
            return ExitCode.PipeClosed;
        }
        catch (Exception error)
        {
            var failure = CommandException.From(error);

            // An absent key is named as it is, though it may look like an address: user:ann@example.com.
            terminal.Fail(failure.Code == ExitCode.Absent ? failure.Message : Passwords.Hide(failure.Message, args));
            return failure.Code;
        }
    }

    /// <summary>The parser would take the text <c>-h:x</c> for <c>-h</c> with a value.</summary>
    private static HelpOption NewHelpOption(string[] args) =>
        args.Any(argument => argument is ['-', 'h', ':' or '=', ..]) ? new("--help", []) : new("--help", "-h");

    private static Command Define(Session session, HelpOption help) => new("distcuckoo", Purpose)
    {
        help,
        new VersionOption(),
        session.Connect,
        session.Tls,
        KeyCommands.Get(session),
        KeyCommands.Set(session),
        DeleteCommand.Define(session),
        KeyCommands.Increment(session),
        ExpiryCommands.Ttl(session),
        ExpiryCommands.Expire(session),
        KeyCommands.Count(session),
        KeyCommands.Scan(session),
        ImportCommand.Define(session),
        ExportCommand.Define(session),
        ClusterCommands.Status(session),
        ClusterCommands.Verify(session),
        MaintenanceCommands.Rebuild(session),
        MaintenanceCommands.Split(session),
        ClusterCommands.Drain(session),
        CertsCommand.Define(session),
    };

    private static void CheckUsage(ParseResult parsed)
    {
        CommandResult command = parsed.CommandResult;
        string seeHelp = $"See `{FullName(command)} --help`.";
        List<Token> operands = [.. command.Children.OfType<ArgumentResult>().SelectMany(argument => argument.Tokens)];
        if (parsed.Action is HelpAction)
        {
            // In `set key "$value"` the value may be -h, and help with exit code 0 would pass for a write.
            if (operands.Count > 0)
            {
                throw new CommandException(
                    $"Nothing was done: -h and --help take no arguments. If it is one itself, put -- before it. {seeHelp}");
            }

            return;
        }

        // The parser offers an unknown option to a free argument, so that `set key --tll` would store "--tll".
        Token? unknown = parsed.Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash).FirstOrDefault(token =>
            token.Value.StartsWith("--", StringComparison.Ordinal)
            && (operands.Any(operand => ReferenceEquals(operand, token)) || parsed.UnmatchedTokens.Contains(token.Value)));
        if (unknown is not null)
        {
            string escape = command.Command.Arguments.Count > 0 ? " If it is an argument, put -- before it." : "";
            throw new CommandException($"There is no option {Words.Quote(unknown.Value.Split('=')[0])}.{escape} {seeHelp}");
        }

        if (parsed.Errors.Count > 0)
        {
            string commands = string.Join(", ", command.Command.Subcommands.Select(known => known.Name));
            string cause = parsed.UnmatchedTokens switch
            {
                [var name, ..] when commands != "" => $"There is no command {Words.Quote(name)}. The commands are {commands}.",
                [var extra, ..] => $"{Words.Quote(extra)} is one argument too many.",
                _ when commands != "" => $"Name a command: {commands}.",
                _ when parsed.Errors[0].SymbolResult is ArgumentResult { Tokens: [] } missing =>
                    $"{missing.Argument.Name} is missing.",
                _ => parsed.Errors[0].Message,
            };
            throw new CommandException($"{cause} {seeHelp}");
        }
    }

    private static string FullName(CommandResult command) =>
        command.Parent is CommandResult parent ? $"{FullName(parent)} {command.Command.Name}" : command.Command.Name;
}
