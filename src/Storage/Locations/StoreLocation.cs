using System.Text.RegularExpressions;

namespace DistCuckoo.Storage.Locations;

/// <summary>Tells a PostgreSQL location from the path of a SQLite file, and both from a mistake.</summary>
internal static partial class StoreLocation
{
    private const string Forms =
        "The store must be the path of a SQLite file, postgresql://user:password@host:port/db or host=… dbname=….";

    public static bool IsPostgres(string location) =>
        PostgresUrl.IsOne(location) || (ConnectionString.IsOne(location) && !File.Exists(location));

    /// <summary>
    /// Taken for a path, a mistake would make an empty store, perhaps with a password in its name. A file that is already
    /// there may hold data, and so opens under any name.
    /// </summary>
    public static string CheckPath(string location) =>
        !File.Exists(location) && FindMistake(location) is { } mistake ? throw new StoreLocationException(mistake) : location;

    private static string? FindMistake(string location) => location switch
    {
        _ when string.IsNullOrWhiteSpace(location) => Forms,
        ['"' or '\'', ..] or [.., '"' or '\''] =>
            "The store's location is in quotes, which would become part of a file's name. An env file keeps them: remove them.",
        _ when location.Trim() != location || location.Any(char.IsControl) =>
            "The store's location has a space at one end, or a control character such as a line break. Remove it.",
        _ when Unexpanded().IsMatch(location) =>
            "The store's location has a ~ or a variable that no shell expanded. Write it out in full.",
        _ when OtherSyntax().IsMatch(location) => Forms,
        _ => null,
    };

    [GeneratedRegex(@"^~[/\\]|^\$\w|\$[{(]|^%\w+%")]
    private static partial Regex Unexpanded();

    [GeneratedRegex(
        @"://|^(postgres(ql)?|sqlite3?|file|jdbc):|^:memory:$|^(data ?source|filename)\s*=|(host|password|pwd)\s*="
        + @"|^[^/\\]{2,}:.*@",
        RegexOptions.IgnoreCase)]
    private static partial Regex OtherSyntax();
}
