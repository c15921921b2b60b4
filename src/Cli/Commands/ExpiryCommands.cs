using System.CommandLine;

namespace DistCuckoo.Cli.Commands;

/// <summary>The commands that read and change a key's expiry. What one prints, the other takes.</summary>
internal static class ExpiryCommands
{
    private const string Never = "never";

    public static Command Ttl(Session session)
    {
        Argument<string> key = KeyCommands.NewKeyArgument();
        var command = new Command("ttl", $"Print the seconds until a key expires, or {Never}.") { key, session.Escaped };
        return session.Handle(command, async parsed =>
        {
            Key wanted = session.ReadKey(parsed.GetRequiredValue(key));
            IDistCuckooClient table = await session.ConnectAsync();
            TableEntry entry = await table.GetEntryAsync(wanted, session.Cancellation) ?? throw KeyCommands.Absent(wanted);

            // The key is there, so some time is left even if this machine's clock is ahead.
            session.Terminal.Print(entry.ExpiresAt - DateTimeOffset.UtcNow is { } left
                ? $"{Math.Max(1, (long)Math.Ceiling(left.TotalSeconds))}"
                : Never);
            return ExitCode.Success;
        });
    }

    public static Command Expire(Session session)
    {
        Argument<string> key = KeyCommands.NewKeyArgument();
        var time = new Argument<string>("TIME") { Description = $"500ms, 30s, 5m, 1h30m, 7d... or {Never}." };
        Option<string> ifValue = KeyCommands.NewIfValueOption();
        var command = new Command("expire", "Set or clear a key's time to live.") { key, time, ifValue, session.Escaped };
        return session.Handle(command, async parsed =>
        {
            Key target = session.ReadKey(parsed.GetRequiredValue(key));
            string text = parsed.GetRequiredValue(time);
            TimeSpan? life = text.Equals(Never, StringComparison.OrdinalIgnoreCase) ? null : Duration.Parse(text, time.Name);
            byte[]? expected = parsed.GetValue(ifValue) is { } old ? session.ReadBytes(old) : null;
            IDistCuckooClient table = await session.ConnectAsync();
            return await KeyCommands.WriteAsync(expected is null
                ? table.ExpireAsync(target, life, session.Cancellation)
                : table.CompareAndExpireAsync(target, expected, life, session.Cancellation))
                ? ExitCode.Success
                : throw (expected is null ? KeyCommands.Absent(target) : KeyCommands.Differs(target));
        });
    }
}
