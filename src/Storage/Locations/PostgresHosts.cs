using System.Globalization;
using System.Net;
using Npgsql;

namespace DistCuckoo.Storage.Locations;

/// <summary>Pairs hosts with ports, and writes several as Npgsql wants them: <c>a:5432,[::1]:5433,/run/pg:5432</c>.</summary>
internal static class PostgresHosts
{
    private const string UsualSocketFolder = "/var/run/postgresql";

    /// <summary>Returns whether every host is a socket on this machine.</summary>
    public static bool Apply(GivenSettings given, NpgsqlConnectionStringBuilder settings)
    {
        GivenSetting? named = given.Take("host");
        GivenSetting? port = given.Take("port");
        string[] ports = port?.Value.Split(',') ?? [""];
        string[] entries = (named ?? given.Find("hostaddr"))?.Value.Split(',') ?? [""];
        string[]? addresses = given.Find("hostaddr")?.Value.Split(',');
        if (ports.Length != 1 && ports.Length != entries.Length)
        {
            throw port!.Refused("must give one port, or one for each host");
        }

        if (given.Take("hostaddr") is { } hostaddr
            && (addresses!.Length != entries.Length || addresses.Any(text => text != "" && !IPAddress.TryParse(text, out _))))
        {
            throw hostaddr.Refused("must give an IP address for each host");
        }

        List<(string Host, int Port)> hosts = [];
        foreach ((int i, string entry) in entries.Index())
        {
            (string host, string? ownPort) = Split(entry.Trim());

            // A port after a host counts, unless it is a lone host's and the location gives another as a setting.
            string listed = ports[i % ports.Length];
            bool overridden = port is { Variable: null } && entries.Length == 1;
            int number = ParsePort(ownPort is { Length: > 0 } && !overridden ? ownPort : listed);
            host = addresses?[i] is { Length: > 0 } address ? address : host == "" ? DefaultHost(number, settings) : host;
            hosts.Add(IsSocket(host) || Uri.CheckHostName(host) != UriHostNameType.Unknown
                ? (host, number)
                : throw named!.Refused("must be host names, IP addresses or folders of sockets, parted by commas"));
        }

        (settings.Host, settings.Port) = hosts is [var only] ? only : (string.Join(',', hosts.Select(Join)), hosts[0].Port);
        return hosts.TrueForAll(host => IsSocket(host.Host));
    }

    private static bool IsSocket(string host) => host.StartsWith('@') || Path.IsPathRooted(host);

    /// <summary>psql would use the socket. A password is meant for TCP: the socket usually goes by the user's name.</summary>
    private static string DefaultHost(int port, NpgsqlConnectionStringBuilder settings) =>
        settings.Password is null && File.Exists($"{UsualSocketFolder}/.s.PGSQL.{port}") ? UsualSocketFolder : "localhost";

    private static (string Host, string? Port) Split(string entry) => entry switch
    {
        ['[', .. var inner, ']'] => (inner, null),
        ['[', .. var rest] when rest.Split("]:") is [var host, var port] => (host, port),
        _ when entry.Split(':') is [var host, var port] && !port.StartsWith('\\') => (host, port),
        _ => (entry, null),
    };

    private static string Join((string Host, int Port) host) =>
        host.Host.Contains(':') && !IsSocket(host.Host) ? $"[{host.Host}]:{host.Port}" : $"{host.Host}:{host.Port}";

    private static int ParsePort(string text) =>
        text == "" ? NpgsqlConnection.DefaultPort
        : ushort.TryParse(text, CultureInfo.InvariantCulture, out ushort port) && port > 0 ? port
        : throw new StoreLocationException("The store's port, from its location or PGPORT, must be a number from 1 to 65535.");
}
