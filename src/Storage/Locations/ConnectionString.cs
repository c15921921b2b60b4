using System.Data.Common;
using System.Text.RegularExpressions;

namespace DistCuckoo.Storage.Locations;

/// <summary>Reads libpq's <c>host=db password='a b'</c> and Npgsql's <c>Host=db;Password="a;b"</c>.</summary>
internal static partial class ConnectionString
{
    public static bool IsOne(string location) =>
        location.Split('=', 2) is [var name, _] && PostgresKeywords.Knows(name.Trim());

    public static List<GivenSetting> Read(string text) => ReadAsLibpq(text) ?? ReadAsNpgsql(text);

    private static List<GivenSetting>? ReadAsLibpq(string text)
    {
        GroupCollection parts = LibpqPairs().Match(text).Groups;
        List<GivenSetting> settings =
        [
            .. parts["name"].Captures.Zip(
                parts["value"].Captures, (name, value) => new GivenSetting(name.Value, Escape().Replace(value.Value, "$1"))),
        ];

        // A semicolon parts Npgsql's settings, unless it is within a password that has others beside it.
        bool hasSeparator = settings.Exists(setting => setting.Value.Contains(';') && (!setting.IsSecret || settings.Count == 1));
        return settings.Count == 0 || hasSeparator ? null : settings;
    }

    private static List<GivenSetting> ReadAsNpgsql(string text)
    {
        try
        {
            var pairs = new DbConnectionStringBuilder { ConnectionString = text };
            return [.. pairs.Keys.Cast<string>().Select(name => new GivenSetting(name, (string)pairs[name]))];
        }
        catch (ArgumentException)
        {
            throw new StoreLocationException(
                "The store's connection string does not parse. Write host=db password='…' or Host=db;Password=\"…\".");
        }
    }

    [GeneratedRegex(
        """^(?>\s*(?<name>[a-z_]+)\s*=\s*(?:'(?<value>(?:[^'\\]|\\.)*)'|(?!')(?<value>(?:[^\s\\]|\\.)*)))+\s*$""",
        RegexOptions.Singleline)]
    private static partial Regex LibpqPairs();

    [GeneratedRegex(@"\\(.)", RegexOptions.Singleline)]
    private static partial Regex Escape();
}
