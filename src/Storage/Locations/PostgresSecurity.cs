using Npgsql;

namespace DistCuckoo.Storage.Locations;

/// <summary>
/// Encryption and authentication. Whatever asks for more is honoured or refused by name, also where Npgsql by itself would
/// accept the setting and then pass over it.
/// </summary>
internal static class PostgresSecurity
{
    private static readonly string[] AuthenticationMethods = ["Password", "MD5", "GSS", "SSPI", "ScramSHA256", "None"];

    private static readonly string[] SystemAuthorityFiles =
        ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

    /// <param name="given">What was asked for.</param>
    /// <param name="settings">What to change.</param>
    /// <param name="isLocal">Whether all hosts are sockets, on which PostgreSQL has no encryption and psql asks for none.</param>
    /// <param name="hidesName">Whether an address stands in for the name that a certificate would be checked against.</param>
    public static void Apply(GivenSettings given, NpgsqlConnectionStringBuilder settings, bool isLocal, GivenSetting? hidesName)
    {
        RefuseWhatNpgsqlLacks(given);
        ApplyAuthentication(given, settings);
        settings.SslCertificate = given.Take("sslcert")?.Value;
        settings.SslKey = given.Take("sslkey")?.Value;
        settings.SslPassword = given.Take("sslpassword")?.Value;
        settings.SslNegotiation = given.TakeChoice<SslNegotiation>("sslnegotiation", "postgres", "direct") ?? default;
        settings.GssEncryptionMode =
            given.TakeChoice<GssEncryptionMode>("gssencmode", "disable", "prefer", "require") ?? GssEncryptionMode.Disable;
        ApplyMode(given, settings);
        if (isLocal)
        {
            (settings.SslMode, settings.SslNegotiation) = (SslMode.Disable, SslNegotiation.Postgres);
            return;
        }

        bool verifies = settings.SslMode is SslMode.VerifyCA or SslMode.VerifyFull;
        if (settings.SslMode == SslMode.VerifyFull && hidesName is not null)
        {
            throw hidesName.Refused("cannot go with a host's name and sslmode=verify-full. Give only the name");
        }

        if (verifies && UserFiles.Existing("root.crl", given.Variables) is { } revoked)
        {
            throw new StoreLocationException($"{revoked} lists revoked certificates, and a silo cannot check such a list.");
        }

        if (!verifies && given.Remaining.FirstOrDefault(AsksForVerification) is { } idle)
        {
            throw idle.Refused("has no effect without sslmode=verify-ca or verify-full");
        }

        if (settings is { SslNegotiation: SslNegotiation.Direct, SslMode: < SslMode.Require })
        {
            throw new StoreLocationException("The store's setting sslnegotiation=direct needs sslmode=require or stronger.");
        }
    }

    private static bool AsksForVerification(GivenSetting setting) =>
        setting is { Key: "checkcertificaterevocation", Word: "true" or "yes" }
            or { Key: "trustservercertificate", Word: "false" or "no" };

    private static void RefuseWhatNpgsqlLacks(GivenSettings given)
    {
        string[] lacking =
        [
            "sslcrl", "sslcrldir", "requirepeer", "scram_client_key", "scram_server_key",
            "oauth_issuer", "oauth_client_id", "oauth_client_secret", "oauth_scope",
        ];
        if (lacking.Select(given.Take).OfType<GivenSetting>().FirstOrDefault() is { } setting)
        {
            throw setting.Refused("asks for something that a silo cannot do");
        }

        // Only the values that say what a silo does anyway.
        given.TakeWord("sslcertmode", "allow");
        given.TakeWord("sslsni", "1");
        given.TakeWord("gssdelegation", "0");
        given.TakeWord("ssl_min_protocol_version", "TLSv1", "TLSv1.1", "TLSv1.2");
        given.TakeWord("ssl_max_protocol_version", "TLSv1.3");
    }

    private static void ApplyMode(GivenSettings given, NpgsqlConnectionStringBuilder settings)
    {
        GivenSetting? stated = given.Find("sslmode");
        SslMode? mode = given.TakeChoice<SslMode>("sslmode", "disable", "allow", "prefer", "require", "verify-ca", "verify-full");
        bool required = given.TakeWord("requiressl", "0", "1") == "1";
        required |= given.TakeWord("ssl", "true") is not null;
        settings.SslMode = required && mode is (null or < SslMode.Require) ? SslMode.Require : mode ?? SslMode.Prefer;

        GivenSetting? authority = given.Take("sslrootcert");
        string? usual = UserFiles.Existing("root.crt", given.Variables);
        if (authority is { Value: "system" })
        {
            // Anyone can get a certificate from one of the system's authorities, so only the name on it proves anything.
            settings.SslMode = mode is null or SslMode.VerifyFull
                ? SslMode.VerifyFull
                : throw stated!.Refused("must be verify-full with sslrootcert=system");

            // Given no file, Npgsql uses the system's authorities only if it finds neither the variable nor the user's file.
            settings.RootCertificate = usual is null && given.Variables("PGSSLROOTCERT") is null
                ? null
                : SystemAuthorityFiles.Prepend(given.Variables("SSL_CERT_FILE")).FirstOrDefault(File.Exists)
                    ?? throw authority.Refused("is system, and this system has no file of authorities. Name one");
            return;
        }

        // Given an authority, libpq checks the server against it in the weaker modes too. Npgsql would accept any certificate.
        settings.RootCertificate = authority?.Value ?? (settings.SslMode >= SslMode.Require ? usual : null);
        if (settings is { RootCertificate: not null, SslMode: SslMode.Allow or SslMode.Prefer or SslMode.Require })
        {
            settings.SslMode = SslMode.VerifyCA;
        }
    }

    private static void ApplyAuthentication(GivenSettings given, NpgsqlConnectionStringBuilder settings)
    {
        settings.ChannelBinding =
            given.TakeChoice<ChannelBinding>("channel_binding", "disable", "prefer", "require") ?? ChannelBinding.Prefer;
        GivenSetting? required = given.Take("require_auth");
        string[] allowed = required is null ? AuthenticationMethods : AllowedBy(required);

        // Npgsql looks at the channel only during SCRAM, and would give its password to a server that asks for it in the clear.
        if (settings.ChannelBinding == ChannelBinding.Require)
        {
            allowed = [.. allowed.Intersect(["ScramSHA256"])];
        }

        if (allowed != AuthenticationMethods)
        {
            settings.RequireAuth = allowed.Length > 0
                ? string.Join(',', allowed)
                : throw required!.Refused("leaves no method of authentication that a silo can use");
        }
    }

    private static string[] AllowedBy(GivenSetting required)
    {
        string[] words = required.Word.Split(',');
        bool excludes = words[0].StartsWith('!');
        string[] named = [.. words.Select(word => word.TrimStart('!'))];
        return words.Any(word => word.StartsWith('!') != excludes)
            || named.Except([.. AuthenticationMethods, "oauth"], StringComparer.OrdinalIgnoreCase).Any()
            ? throw required.Refused("must list some of password, md5, gss, sspi, scram-sha-256 and none, all or none with a !")
            : [.. AuthenticationMethods.Where(method => named.Contains(method, StringComparer.OrdinalIgnoreCase) != excludes)];
    }
}
