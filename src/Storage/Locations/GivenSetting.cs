namespace DistCuckoo.Storage.Locations;

/// <summary>One setting of a PostgreSQL connection. No message repeats its value, which may be part of a password.</summary>
/// <param name="Name">As the user wrote it, in libpq's words or in Npgsql's.</param>
/// <param name="Value">Without quotes or escapes.</param>
/// <param name="Variable">The environment variable that gave it, if one did.</param>
internal sealed record GivenSetting(string Name, string Value, string? Variable = null)
{
    /// <summary>One spelling for all the names of a setting: libpq's, without underscores.</summary>
    public string Key { get; } = Fold(Name) switch
    {
        "server" => "host",
        "database" or "db" => "dbname",
        "username" or "userid" or "uid" => "user",
        "pwd" or "psw" => "password",
        "rootcertificate" => "sslrootcert",
        "sslcertificate" => "sslcert",
        "timeout" => "connecttimeout",
        "targetsessionattributes" => "targetsessionattrs",
        "gssencryptionmode" => "gssencmode",
        "kerberosservicename" => "krbsrvname",
        var other => other,
    };

    public bool IsSecret => Key is "password" or "sslpassword";

    /// <summary>The value in one spelling, so that verify-full and VerifyFull are the same.</summary>
    public string Word => Fold(Value);

    public static string Fold(string text) => string.Concat(text.Where(c => c is not (' ' or '_' or '-'))).ToLowerInvariant();

    public StoreLocationException Refused(string reason) =>
        new($"{(Variable is null ? $"The store's setting '{Name}'" : $"The variable {Variable}")} {reason}.");

    /// <summary>Keeps the value out of logs and debuggers' output.</summary>
    public override string ToString() => Name;
}
