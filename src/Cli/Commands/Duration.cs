using System.Globalization;
using System.Text.RegularExpressions;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Commands;

/// <summary>Reads a time to live: 30s, 1.5h, 1h30m, 00:05:00, or a bare number of seconds.</summary>
internal static partial class Duration
{
    public static TimeSpan Parse(string text, string name = "--ttl")
    {
        string spelled = text.Trim().ToLowerInvariant();
        spelled = Clock().Replace(spelled, "$1h$2m$3s");
        Match match = Parts().Match(spelled is [.., >= '0' and <= '9'] && !spelled.Any(char.IsLetter) ? spelled + "s" : spelled);
        decimal ticks = match.Groups["amount"].Captures
            .Zip(match.Groups["unit"].Captures, (amount, unit) =>
                decimal.Parse(amount.Value, CultureInfo.InvariantCulture) * TicksPer(unit.Value))
            .Sum();
        return ticks > 0
            ? TimeSpan.FromTicks((long)Math.Min(Math.Ceiling(ticks), long.MaxValue))
            : throw new CommandException(
                $"{name} must be a positive time such as 500ms, 30s, 5m, 1h30m or 7d, not {Words.Quote(text)}.");
    }

    private static long TicksPer(string unit) => unit switch
    {
        "ms" => TimeSpan.TicksPerMillisecond,
        ['s', ..] => TimeSpan.TicksPerSecond,
        ['m', ..] => TimeSpan.TicksPerMinute,
        ['h', ..] => TimeSpan.TicksPerHour,
        ['d', ..] => TimeSpan.TicksPerDay,
        _ => TimeSpan.TicksPerDay * 7,
    };

    [GeneratedRegex("^([0-9]+):([0-5][0-9]):([0-5][0-9](?:[.][0-9]+)?)$")]
    private static partial Regex Clock();

    // The bounds on digits and parts keep the sum within a decimal.
    [GeneratedRegex("^(?:(?<amount>[0-9]{1,15}(?:[.][0-9]{1,9})?) ?"
        + "(?<unit>ms|s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?|w|weeks?) ?){1,6}$")]
    private static partial Regex Parts();
}
