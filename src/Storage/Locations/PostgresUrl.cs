using System.Text.RegularExpressions;

namespace DistCuckoo.Storage.Locations;

/// <summary>
/// Reads <c>postgresql://user:password@host:port,host:port/db?name=value</c>, of which every part may be missing. That is more
/// than <see cref="Uri"/> takes, and a plus stays a plus.
/// </summary>
internal static partial class PostgresUrl
{
    public static bool IsOne(string location) => Scheme().IsMatch(location);

    public static List<GivenSetting> Read(string url)
    {
        string rest = Scheme().Replace(url, "");
        (string user, string? password) = Cut(TakeCredentials(ref rest), ':');
        (string address, string? query) = Cut(rest, '?');
        (string hosts, string? database) = Cut(address, '/');

        // What is left of a password with a slash in it would be shown as a host or a database.
        if (address.Contains('@') || url.Any(char.IsControl))
        {
            throw Malformed();
        }

        List<GivenSetting> settings =
        [
            new("user", Unescape(user)),
            new("host", Unescape(hosts)),
            new("dbname", Unescape(database?.TrimEnd('/') ?? "")),
        ];
        foreach (string pair in (query ?? "").Split('&', StringSplitOptions.RemoveEmptyEntries))
        {
            (string name, string? value) = Cut(pair, '=');

            // A plus is a space only where it can mean nothing else: in one of Npgsql's names, and between options.
            value = name == "options" && value?.StartsWith("-c+", StringComparison.Ordinal) == true ? Spaced(value) : value;
            settings.Add(new GivenSetting(Unescape(Spaced(name)), Unescape(value ?? throw Malformed())));
        }

        if (password is not null && !settings.Exists(setting => setting.Key == "password"))
        {
            settings.Add(new GivenSetting("password", Unescape(password)));
        }

        return settings;
    }

    /// <summary>As in psql, a password may hold a ? or a #. An @ in a value of the query does not end one.</summary>
    private static string TakeCredentials(ref string rest)
    {
        string authority = Cut(rest, '/').Before;
        Match? query = QueryStart().Matches(authority).FirstOrDefault(start => PostgresKeywords.Knows(start.Groups[1].Value));
        int at = authority[..(query?.Index ?? authority.Length)].LastIndexOf('@');
        rest = rest[(at + 1)..];
        return authority[..Math.Max(at, 0)];
    }

    private static (string Before, string? After) Cut(string text, char separator) =>
        text.Split(separator, 2) is [var before, var after] ? (before, after) : (text, null);

    private static string Spaced(string text) => text.Replace('+', ' ');

    private static string Unescape(string text) =>
        text.Contains("%00", StringComparison.Ordinal) ? throw Malformed() : Uri.UnescapeDataString(text);

    private static StoreLocationException Malformed() => new(
        "The store's URL does not parse. Write postgresql://user:password@host:port/db?name=value, "
        + "with %-escapes for any of @ / & % within a part.");

    [GeneratedRegex("^postgres(ql)?://", RegexOptions.IgnoreCase)]
    private static partial Regex Scheme();

    [GeneratedRegex(@"\?(\w+)=")]
    private static partial Regex QueryStart();
}
