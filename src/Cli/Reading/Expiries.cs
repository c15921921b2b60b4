using System.Globalization;
using System.Text.RegularExpressions;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Reading;

/// <summary>Reads when a row expires. A zone or a unit is never guessed: a wrong one would remove keys, or keep them.</summary>
internal static partial class Expiries
{
    /// <summary>The name that <c>export</c> writes.</summary>
    public const string UsualName = "expiresAt";

    public const string NoColumn = "none";

    public static bool IsSuggestedBy(string name) => SuggestiveName().IsMatch(name);

    /// <summary>Returns null for a row that never expires.</summary>
    public static DateTimeOffset? Read(string text, ExpiryFormat format, long line)
    {
        text = text.Trim();
        bool isNumeric = format is not (ExpiryFormat.Iso or ExpiryFormat.Utc);

        // Redis gives -1 for a key without an expiry.
        if (text == "" || (isNumeric && text == "-1"))
        {
            return null;
        }

        return (isNumeric ? FromNumber(text, format) : FromText(text, format)) ?? throw Row.Bad(
            line,
            $"Its expiry {Words.Quote(text)} is not {Describe(format)}. Pass --expiry-format "
            + $"iso, utc (for times without a zone), unix, unix-ms or ttl (seconds from now), or --expires {NoColumn}.");
    }

    private static string Describe(ExpiryFormat format) => format switch
    {
        ExpiryFormat.Iso => "an ISO 8601 time with a zone, such as 2030-01-31T12:00:00Z",
        ExpiryFormat.Utc => "an ISO 8601 date or time, such as 2030-01-31 12:00",
        _ => "a number above 0 that gives a time before the year 10000",
    };

    private static DateTimeOffset? FromText(string text, ExpiryFormat format) =>
        IsoTime().Match(text) is { Success: true } time
        && (format == ExpiryFormat.Utc || time.Groups["zone"].Success)
        && DateTimeOffset.TryParse(
            text.Replace("UTC", "Z"), CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset moment)
            ? moment
            : null;

    /// <summary>Refuses 0, which means never to some programs and now to others.</summary>
    private static DateTimeOffset? FromNumber(string text, ExpiryFormat format)
    {
        bool isNumber = double.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double number);
        double milliseconds = (format == ExpiryFormat.UnixMilliseconds ? number : number * 1000)
            + (format == ExpiryFormat.TimeToLive ? DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() : 0);
        return isNumber && number > 0 && milliseconds <= Limits.LatestExpiry
            ? DateTimeOffset.FromUnixTimeMilliseconds((long)Math.Round(milliseconds))
            : null;
    }

    [GeneratedRegex(
        "^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.]+ ?(?<zone>Z|UTC|[+-][0-9]{2}(:?[0-9]{2})?)?)?$", RegexOptions.IgnoreCase)]
    private static partial Regex IsoTime();

    [GeneratedRegex("expir|(^|[^a-z])(p?ttl|exp)($|[^a-z])|^ttl|time.?to.?live|valid.?(until|to)", RegexOptions.IgnoreCase)]
    private static partial Regex SuggestiveName();
}

internal enum ExpiryFormat
{
    Iso,
    Utc,
    UnixSeconds,
    UnixMilliseconds,
    TimeToLive,
}
