using System.Web;
using Npgsql;

namespace DistCuckoo.Storage.Databases;

/// <summary>Turns a <c>postgresql://</c> URL into Npgsql's settings. No error repeats the URL, which holds a password.</summary>
internal static class PostgresUrl
{
    public static NpgsqlConnectionStringBuilder Parse(string url)
    {
        if (!Uri.TryCreate(url, UriKind.Absolute, out Uri? uri) || uri.Fragment.Length > 0 || uri.AbsolutePath.Contains('@')
            || (uri.UserInfo.Length == 0 && uri.Query.Split('&')[0] is var start && start.Contains('@') && !start.Contains('=')))
        {
            throw new StoreException(
                "The store's URL does not parse. Write postgresql://user:password@host:port/db, "
                + "with %-escapes for any of @ : / ? # in the password.");
        }

        string[] user = uri.UserInfo.Split(':', 2);
        var settings = new NpgsqlConnectionStringBuilder
        {
            Host = uri.Host.Length > 0 ? Uri.UnescapeDataString(uri.IdnHost) : "localhost",
            Port = uri.Port > 0 ? uri.Port : NpgsqlConnection.DefaultPort,
            Username = NullIfEmpty(user[0]),
            Password = user is [_, var password] ? NullIfEmpty(password) : null,
            Database = NullIfEmpty(uri.AbsolutePath.Trim('/')),
            ApplicationName = "distcuckoo",
            GssEncryptionMode = GssEncryptionMode.Disable,
            Timeout = 3,
            CommandTimeout = 5,

            // A command that times out breaks its connection, without waiting to hear how the cancellation went.
            CancellationTimeout = -1,
            MaxPoolSize = 16,
            NoResetOnClose = true,
            Enlist = false,
        };

        var query = HttpUtility.ParseQueryString(uri.Query);
        foreach (string? name in query.AllKeys)
        {
            Set(settings, name ?? "", query[name] ?? "");
        }

        if (settings.Multiplexing)
        {
            throw new StoreException("The store's URL turns Multiplexing on, which a silo cannot use.");
        }

        // Given an authority, libpq checks the server against it in these modes too. Npgsql would accept any certificate.
        if (settings is { RootCertificate.Length: > 0, SslMode: SslMode.Allow or SslMode.Prefer or SslMode.Require })
        {
            settings.SslMode = SslMode.VerifyCA;
        }

        return settings;
    }

    private static string? NullIfEmpty(string escaped) => escaped.Length == 0 ? null : Uri.UnescapeDataString(escaped);

    /// <summary>Takes libpq's usual names, and all of Npgsql's own.</summary>
    private static void Set(NpgsqlConnectionStringBuilder settings, string name, string value)
    {
        (string keyword, value) = name switch
        {
            "sslmode" => ("SSL Mode", value.Replace("-", "", StringComparison.Ordinal)),
            "sslrootcert" => ("Root Certificate", value),
            "sslcert" => ("SSL Certificate", value),
            "sslkey" => ("SSL Key", value),
            "user" => ("Username", value),
            "dbname" => ("Database", value),
            "connect_timeout" => ("Timeout", value),
            "application_name" => ("Application Name", value),
            _ => (name, value),
        };
        try
        {
            settings[keyword] = value;
        }
        catch (Exception error) when (error is ArgumentException or KeyNotFoundException)
        {
            throw new StoreException($"The store's URL has an unknown setting, or a bad value for one: '{name}'.");
        }
    }
}
