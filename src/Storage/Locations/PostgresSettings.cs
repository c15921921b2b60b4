using Npgsql;

namespace DistCuckoo.Storage.Locations;

/// <summary>Turns what psql or Npgsql would take, with libpq's variables, into Npgsql's settings for a silo.</summary>
internal static class PostgresSettings
{
    private const int MaxConnectSeconds = 1024;

    /// <summary>They ask for no security. A silo has its own encoding and time limits, and one server to choose.</summary>
    private static readonly string[] WithoutEffect =
    [
        "client_encoding", "tcp_user_timeout", "keepalives_count", "load_balance_hosts", "max_protocol_version",
        "sslcompression", "sslkeylogfile", "gsslib",
    ];

    /// <exception cref="StoreLocationException">It is malformed, or asks for what a silo cannot do.</exception>
    public static NpgsqlConnectionStringBuilder Parse(string location, Func<string, string?> variables)
    {
        var given = new GivenSettings(location, variables);
        string fallbackName = given.Take("fallback_application_name")?.Value ?? "distcuckoo";
        var settings = new NpgsqlConnectionStringBuilder
        {
            Username = given.Take("user")?.Value,
            Password = given.Take("password")?.Value,
            Passfile = given.Take("passfile")?.Value,
            Database = given.Take("dbname")?.Value,
            Options = given.Take("options")?.Value,
            ApplicationName = given.Take("application_name")?.Value ?? fallbackName,
            KerberosServiceName = given.Take("krbsrvname")?.Value ?? "postgres",
            ClientEncoding = "UTF8",
            Timeout = Math.Clamp(given.TakeNumber("connect_timeout") ?? 3, 0, MaxConnectSeconds),
            CommandTimeout = 5,

            // A command that times out breaks its connection, without waiting to hear how the cancellation went.
            CancellationTimeout = -1,
            MaxPoolSize = 16,
            NoResetOnClose = true,
            Enlist = false,
        };

        GivenSetting? hidesName = given.Find("host") is null ? null : given.Find("hostaddr");
        PostgresSecurity.Apply(given, settings, isLocal: PostgresHosts.Apply(given, settings), hidesName);
        ApplyKeepAlives(given, settings);
        Array.ForEach(WithoutEffect, name => given.Take(name));

        // A silo always looks for the server that takes writes.
        given.TakeWord("target_session_attrs", "any", "read-write", "primary", "prefer-primary", "prefer-standby");
        given.TakeWord("replication", "0", "false", "off", "no");
        given.TakeWord("min_protocol_version", "3.0");
        given.TakeWord("multiplexing", "false");
        foreach (GivenSetting setting in given.Remaining)
        {
            SetNpgsqlsOwn(setting, settings);
        }

        return settings.MinPoolSize > settings.MaxPoolSize
            ? throw new StoreLocationException("The store's setting 'Minimum Pool Size' is above its 'Maximum Pool Size'.")
            : settings;
    }

    private static void ApplyKeepAlives(GivenSettings given, NpgsqlConnectionStringBuilder settings)
    {
        const int UsualIdleSeconds = 7200;
        (int? on, int? idle, int? interval) =
            (given.TakeNumber("keepalives"), given.TakeNumber("keepalives_idle"), given.TakeNumber("keepalives_interval"));
        if (on != 0 && (on ?? idle ?? interval) is not null)
        {
            settings.TcpKeepAlive = true;
            settings.TcpKeepAliveTime = idle > 0 ? idle.Value : interval > 0 ? UsualIdleSeconds : 0;
            settings.TcpKeepAliveInterval = Math.Max(0, interval ?? 0);
        }
    }

    private static void SetNpgsqlsOwn(GivenSetting setting, NpgsqlConnectionStringBuilder settings)
    {
        try
        {
            settings[setting.Name] = setting.Value;
        }
        catch (ArgumentException)
        {
            throw setting.Refused("has a value that Npgsql does not take");
        }
    }
}
