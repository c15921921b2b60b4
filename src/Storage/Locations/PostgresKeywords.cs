using Npgsql;

namespace DistCuckoo.Storage.Locations;

/// <summary>The names of libpq's settings up to PostgreSQL 18, and the variables that stand for them.</summary>
internal static class PostgresKeywords
{
    public static readonly (string Name, string? Variable)[] Libpq =
    [
        ("host", "PGHOST"), ("hostaddr", "PGHOSTADDR"), ("port", "PGPORT"), ("dbname", "PGDATABASE"), ("user", "PGUSER"),
        ("password", "PGPASSWORD"), ("passfile", "PGPASSFILE"), ("service", "PGSERVICE"), ("options", "PGOPTIONS"),
        ("application_name", "PGAPPNAME"), ("fallback_application_name", null), ("client_encoding", "PGCLIENTENCODING"),
        ("connect_timeout", "PGCONNECT_TIMEOUT"), ("tcp_user_timeout", null), ("replication", null),
        ("keepalives", null), ("keepalives_idle", null), ("keepalives_interval", null), ("keepalives_count", null),
        ("target_session_attrs", "PGTARGETSESSIONATTRS"), ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
        ("min_protocol_version", "PGMINPROTOCOLVERSION"), ("max_protocol_version", "PGMAXPROTOCOLVERSION"),
        ("sslmode", "PGSSLMODE"), ("requiressl", "PGREQUIRESSL"), ("ssl", null), ("sslnegotiation", "PGSSLNEGOTIATION"),
        ("sslcert", "PGSSLCERT"), ("sslkey", "PGSSLKEY"), ("sslpassword", null), ("sslcertmode", "PGSSLCERTMODE"),
        ("sslrootcert", "PGSSLROOTCERT"), ("sslcrl", "PGSSLCRL"), ("sslcrldir", "PGSSLCRLDIR"), ("sslsni", "PGSSLSNI"),
        ("sslcompression", "PGSSLCOMPRESSION"), ("sslkeylogfile", null),
        ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"), ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
        ("channel_binding", "PGCHANNELBINDING"), ("require_auth", "PGREQUIREAUTH"), ("requirepeer", "PGREQUIREPEER"),
        ("gssencmode", "PGGSSENCMODE"), ("krbsrvname", "PGKRBSRVNAME"), ("gsslib", "PGGSSLIB"),
        ("gssdelegation", "PGGSSDELEGATION"), ("scram_client_key", null), ("scram_server_key", null),
        ("oauth_issuer", null), ("oauth_client_id", null), ("oauth_client_secret", null), ("oauth_scope", null),
    ];

    private static readonly HashSet<string> LibpqKeys = [.. Libpq.Select(keyword => GivenSetting.Fold(keyword.Name))];

    /// <summary>Whether libpq or Npgsql has a setting of this name.</summary>
    public static bool Knows(string name) =>
        LibpqKeys.Contains(new GivenSetting(name, "").Key) || new NpgsqlConnectionStringBuilder().ContainsKey(name);
}
