using System.CommandLine;
using System.Globalization;
using System.Text;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Commands;

/// <summary>The commands that read and write keys.</summary>
internal static class KeyCommands
{
    public static Command Get(Session session)
    {
        Argument<string> key = NewKeyArgument();
        Option<bool> delete = NewFlag("--delete", "Remove the key too. Of several callers, one gets the value.");
        var command = new Command("get", "Write a key's value: the exact bytes to a pipe, escaped to a terminal.")
        {
            key, delete, session.Escaped,
        };
        return session.Handle(command, async parsed =>
        {
            Key wanted = session.ReadKey(parsed.GetRequiredValue(key));
            IDistCuckooClient table = await session.ConnectAsync();
            byte[]? value = parsed.GetValue(delete)
                ? await WriteAsync(table.GetAndDeleteAsync(wanted, session.Cancellation))
                : await table.GetAsync(wanted, session.Cancellation);
            Show(session.Terminal, value ?? throw Absent(wanted));
            return ExitCode.Success;
        });
    }

    public static Command Set(Session session)
    {
        Argument<string> key = NewKeyArgument();
        var value = new Argument<string?>("VALUE")
        {
            Description = "The value. Without it, every byte of standard input.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var ttl = new Option<string>("--ttl") { Description = "Expire after 500ms, 30s, 5m, 1h30m, 7d...", HelpName = "TIME" };
        Option<bool> ifAbsent = NewFlag("--if-absent", "Only if the key is not there.");
        Option<string> ifValue = NewIfValueOption();
        Option<bool> get = NewFlag("--get", "Write the value that is replaced, if there is one.");
        var command = new Command("set", "Store a value.") { key, value, ttl, ifAbsent, ifValue, get, session.Escaped };
        return session.Handle(command, async parsed =>
        {
            if (new Option[] { ifAbsent, ifValue, get }.Count(option => parsed.GetResult(option) is { Implicit: false }) > 1)
            {
                throw new CommandException("Give only one of --if-absent, --if-value and --get.");
            }

            Key target = session.ReadKey(parsed.GetRequiredValue(key));
            TimeSpan? life = parsed.GetValue(ttl) is { } time ? Duration.Parse(time) : null;
            byte[]? expected = parsed.GetValue(ifValue) is { } old ? session.ReadBytes(old) : null;
            byte[] bytes = parsed.GetValue(value) is { } text
                ? session.ReadBytes(text)
                : await session.RunBlockingAsync(() => ReadValue(session.Terminal));
            IDistCuckooClient table = await session.ConnectAsync();
            CancellationToken stop = session.Cancellation;
            if (parsed.GetValue(ifAbsent))
            {
                return await WriteAsync(table.TryAddAsync(target, bytes, life, stop))
                    ? ExitCode.Success
                    : throw new CommandException($"There already is a key {Words.Quote(target.ToString())}.", ExitCode.Absent);
            }

            if (expected is not null)
            {
                return await WriteAsync(table.CompareAndSetAsync(target, expected, bytes, life, stop))
                    ? ExitCode.Success
                    : throw Differs(target);
            }

            if (!parsed.GetValue(get))
            {
                await WriteAsync(table.SetAsync(target, bytes, life, stop).AsTask());
            }
            else if (await WriteAsync(table.GetAndSetAsync(target, bytes, life, stop)) is { } replaced)
            {
                Show(session.Terminal, replaced);
            }

            return ExitCode.Success;
        });
    }

    public static Command Increment(Session session)
    {
        Argument<string> key = NewKeyArgument();
        var amount = new Argument<string>("N") { Description = "What to add. May be negative.", DefaultValueFactory = _ => "1" };
        var ttl = new Option<string>("--ttl") { Description = "If this creates the key, expire after this.", HelpName = "TIME" };
        var command = new Command("incr", "Add to a key's number and print the sum. An absent key counts as 0.")
        {
            key, amount, ttl, session.Escaped,
        };
        return session.Handle(command, async parsed =>
        {
            Key target = session.ReadKey(parsed.GetRequiredValue(key));
            string text = parsed.GetRequiredValue(amount);
            if (!long.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out long delta))
            {
                throw new CommandException($"N must be a whole number that fits 64 bits, not {Words.Quote(text)}.");
            }

            TimeSpan? window = parsed.GetValue(ttl) is { } time ? Duration.Parse(time) : null;
            IDistCuckooClient table = await session.ConnectAsync();
            long sum = await WriteAsync(window is { } life
                ? table.IncrementOrCreateAsync(target, life, delta, session.Cancellation)
                : table.IncrementAsync(target, delta, session.Cancellation));
            session.Terminal.Print($"{sum}");
            return ExitCode.Success;
        });
    }

    public static Command Count(Session session) => session.Handle(new Command("count", "Print the number of keys."), async _ =>
    {
        IDistCuckooClient table = await session.ConnectAsync();
        session.Terminal.Print($"{await table.CountAsync(session.Cancellation)}");
        return ExitCode.Success;
    });

    public static Command Scan(Session session)
    {
        var prefix = new Option<string>("--prefix") { Description = "Only keys that start with this.", HelpName = "P" };
        var keysOnly = new Option<bool>("--keys") { Description = "Leave out the values." };
        var command = new Command("scan", "List entries in no order, one a line: key, tab, value.")
        {
            prefix, keysOnly, session.Escaped,
        };
        return session.Handle(command, async parsed =>
        {
            Key start = session.ReadKey(parsed.GetValue(prefix) ?? "");
            bool withValues = !parsed.GetValue(keysOnly);
            IDistCuckooClient table = await session.ConnectAsync();
            using var lines = new StreamWriter(session.Terminal.Output, bufferSize: 32 * 1024, leaveOpen: true);
            lines.AutoFlush = session.Terminal.OutputIsTerminal;
            bool anyEscaped = false;
            await foreach ((Key key, byte[] value) in table.ScanAsync(start, session.Cancellation))
            {
                string name = SafeText.OfData(key.Span);
                string line = withValues ? $"{name}\t{SafeText.OfData(value)}" : name;
                anyEscaped |= line.Contains('\\');
                lines.WriteLine(line);
            }

            if (anyEscaped && !session.Terminal.OutputIsTerminal && !parsed.GetValue(session.Escaped))
            {
                session.Terminal.Note("Some lines have escapes. Give --escaped to a command that takes them.");
            }

            return ExitCode.Success;
        });
    }

    public static Argument<string> NewKeyArgument() =>
        new("KEY") { Description = "The key. Put -- before one that starts with --." };

    public static Option<string> NewIfValueOption() =>
        new("--if-value") { Description = "Only if the key holds this value.", HelpName = "OLD" };

    public static async Task<T> WriteAsync<T>(ValueTask<T> write)
    {
        Task<T> result = write.AsTask();
        await WriteAsync(result);
        return await result;
    }

    public static CommandException Absent(Key key)
    {
        string advice = key.Span.Contains((byte)'\\') ? " If it is written as `scan` prints it, pass --escaped." : "";
        return new CommandException($"There is no key {Words.Quote(key.ToString())}.{advice}", ExitCode.Absent);
    }

    public static CommandException Differs(Key key) =>
        new($"The key {Words.Quote(key.ToString())} does not hold that value. Nothing was changed.", ExitCode.Absent);

    /// <summary>With any other arity it would take a key named true.</summary>
    private static Option<bool> NewFlag(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    private static void Show(Terminal terminal, byte[] value) =>
        terminal.Output.Write(terminal.OutputIsTerminal ? Encoding.UTF8.GetBytes(SafeText.OfData(value) + "\n") : value);

    private static byte[] ReadValue(Terminal terminal)
    {
        if (terminal.InputIsTerminal)
        {
            terminal.Note($"Type the value, then {(OperatingSystem.IsWindows() ? "Ctrl-Z" : "Ctrl-D")} on a line of its own.");
        }

        ReadOnlySpan<byte> value = new PeekableStream(terminal.Input).Peek(Limits.ValueBytes + 1).Span;
        return value.Length <= Limits.ValueBytes
            ? value.ToArray()
            : throw new CommandException($"Standard input is over the limit for a value, 16 MiB.");
    }

    private static async Task WriteAsync(Task write)
    {
        try
        {
            await write;
        }
        catch (OperationCanceledException interrupted)
        {
            throw CommandException.From(interrupted, "The write may or may not have happened.");
        }
    }
}
