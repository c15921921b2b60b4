using System.Globalization;
using System.Text.RegularExpressions;
using StackExchange.Redis;

namespace DistCuckoo.Cli.Reading;

/// <summary>Reads <c>redis://[user:password@]host:port[/db]</c>. No error repeats it, since it may hold a password.</summary>
internal static partial class RedisAddress
{
    /// <summary>Where redis-cli takes a password from, to keep it off the command line.</summary>
    public const string PasswordVariable = "REDISCLI_AUTH";

    private const int DefaultPort = 6379;
    private const int TimeoutMilliseconds = 60_000;

    public static bool IsOne(string text) => Scheme().IsMatch(text);

    public static ConfigurationOptions Parse(string url, string? otherPassword)
    {
        int database = 0;
        if (!Uri.TryCreate(url, UriKind.Absolute, out Uri? uri)
            || uri is not { Host.Length: > 0, Query: "", Fragment: "" }
            || (uri.AbsolutePath.Trim('/') is [_, ..] path
                && !int.TryParse(path, NumberStyles.None, CultureInfo.InvariantCulture, out database)))
        {
            throw new CommandException(
                "The address must be redis://[user:password@]host:port[/db], with @ / ? # % in a password written as %XX.");
        }

        string[] login = [.. uri.UserInfo.Split(':', 2).Select(Uri.UnescapeDataString)];
        return new ConfigurationOptions
        {
            EndPoints = { { uri.IdnHost, uri.Port < 0 ? DefaultPort : uri.Port } },
            Ssl = uri.Scheme == "rediss",
            User = login is [[_, ..] user, _] ? user : null,
            Password = login[^1] is [_, ..] password ? password : otherPassword,
            DefaultDatabase = database,
            ClientName = "distcuckoo-import",
            AllowAdmin = true,
            ConnectRetry = 1,
            SyncTimeout = TimeoutMilliseconds,
            AsyncTimeout = TimeoutMilliseconds,
            BacklogPolicy = BacklogPolicy.FailFast,

            // It only reads: no key to break ties between primaries, and no channel.
            TieBreaker = "",
            ConfigurationChannel = "",
        };
    }

    [GeneratedRegex("^rediss?://", RegexOptions.IgnoreCase)]
    private static partial Regex Scheme();
}
