using System.Net;

namespace DistCuckoo.Silo.Configuration;

/// <summary>The Redis port. It is no record, whose text would show the password.</summary>
internal sealed class RedisSettings(IPEndPoint endpoint, string? password)
{
    /// <summary>It has no flag, since every user of a machine can read a command line.</summary>
    public const string PasswordVariable = "DISTCUCKOO_REDIS_PASSWORD";

    private const int LongestPassword = 1024;

    public IPEndPoint Endpoint => endpoint;

    public string? Password => password;

    /// <summary>Returns null if the port is off.</summary>
    public static RedisSettings? From(SettingValues values, IPAddress address) =>
        values.Number(Setting.RedisPort, 0, IPEndPoint.MaxPort) is > 0 and int port
            ? new RedisSettings(new IPEndPoint(address, port), ReadPassword(values))
            : null;

    private static string? ReadPassword(SettingValues values)
    {
        string? password = values.Secret(PasswordVariable);
        if (values.Text(Setting.RedisPasswordFile) is { } path)
        {
            password = password is null
                ? ReadFirstLine(path)
                : throw new SettingsException($"Give {PasswordVariable} or {Setting.RedisPasswordFile.Flag}, not both.");
        }

        return password is null or { Length: > 0 and <= LongestPassword }
            ? password
            : throw new SettingsException($"The Redis password must have 1 to {LongestPassword} characters.");
    }

    private static string ReadFirstLine(string path)
    {
        try
        {
            using var file = new StreamReader(path);
            char[] start = new char[LongestPassword + 1];
            return new string(start, 0, file.ReadBlock(start)).Split('\r', '\n')[0];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // The runtime's message repeats the path, which may be the password itself in the wrong place.
            string cause = error is FileNotFoundException or DirectoryNotFoundException ? "does not exist" : "cannot be read";
            throw new SettingsException($"The file that {Setting.RedisPasswordFile.Flag} names {cause}.");
        }
    }
}
