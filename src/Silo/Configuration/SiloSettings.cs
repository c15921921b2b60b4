using System.Globalization;
using System.Net;
using System.Net.Sockets;
using DistCuckoo.Protocol;
using DistCuckoo.Table;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Silo.Configuration;

/// <summary>The settings, checked against each other.</summary>
internal sealed class SiloSettings
{
    private readonly SettingValues _values;

    private SiloSettings(SettingValues values)
    {
        _values = values;
        Advertised = Resolve(values, Setting.Advertise) ?? IPAddress.Loopback;
        Bound = Resolve(values, Setting.Bind) ?? Advertised;
        GatewayPort = values.Number(Setting.Port, 1, IPEndPoint.MaxPort) ?? GatewayAddress.DefaultPort;
        SiloPort = values.Number(Setting.SiloPort, 1, IPEndPoint.MaxPort) ?? 11111;
        HttpPort = values.Number(Setting.HttpPort, 0, IPEndPoint.MaxPort) ?? 8080;
        Redis = RedisSettings.From(values, Resolve(values, Setting.RedisBind) ?? Bound);
        Connections = ConnectionBudget.Choose(
            values.Number(Setting.MaxConnections, 1, ConnectionBudget.Most),
            ConnectionBudget.DescriptorLimit(),
            GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);
        LogLevel = values.Parse<LogLevel>(
            Setting.LogLevel,
            "debug, information, warning or error",
            text => text.All(char.IsLetter) && Enum.TryParse(text, ignoreCase: true, out LogLevel level) ? level : null)
            ?? LogLevel.Information;
    }

    /// <summary>The advertised gateway, by which the cluster knows this silo.</summary>
    public string Name => new IPEndPoint(Advertised, GatewayPort).ToString();

    public IPAddress Advertised { get; }

    public IPAddress Bound { get; }

    public int GatewayPort { get; }

    public int SiloPort { get; }

    /// <summary>0 for no HTTP.</summary>
    public int HttpPort { get; }

    /// <summary>Null for no Redis port.</summary>
    public RedisSettings? Redis { get; }

    public ConnectionBudget Connections { get; }

    public LogLevel LogLevel { get; }

    public TlsIdentity? Tls { get; private set; }

    public static SiloSettings From(SettingValues values)
    {
        var settings = new SiloSettings(values);
        var table = new DistCuckooOptions();
        settings.Apply(table);
        if (table.FindProblems().Concat(settings.FindProblems()).FirstOrDefault() is { } problem)
        {
            throw new SettingsException(problem);
        }

        try
        {
            settings.Tls = values.Text(Setting.Tls) is { } folder ? TlsIdentity.Load(folder, TlsIdentity.SiloName) : null;
        }
        catch (ArgumentException error)
        {
            throw new SettingsException(error.Message);
        }

        return settings.Tls?.Distrust(settings.Tls.Certificate, TlsIdentity.ServerUse) is { } distrust
            ? throw new SettingsException($"The certificate in silo.pem {distrust}.")
            : settings;
    }

    public void Apply(DistCuckooOptions table)
    {
        table.Store = _values.Text(Setting.Store) ?? table.Store;
        table.Shards = _values.Number(Setting.Shards, 1, DistCuckooOptions.MaxShards) ?? table.Shards;
        table.MaxMemoryBytes = _values.Bytes(Setting.MaxMemory) ?? table.MaxMemoryBytes;
        table.Load = _values.Parse<double>(Setting.Load, "a number from 0.5 to 0.999", ParseLoad) ?? table.Load;
        table.Algorithm = _values.Parse(Setting.Algorithm, "tuned, advanced or basic", ParseAlgorithm) ?? table.Algorithm;
        table.EvictPrefixes = _values.IsOn(Setting.NoEvict) ? [] : _values.List(Setting.Evict);
        table.SplitKeys = _values.Number(Setting.SplitKeys, 100, int.MaxValue) ?? table.SplitKeys;
        table.SplitBytes = _values.Bytes(Setting.SplitBytes) ?? table.SplitBytes;
        table.LeaseDuration = _values.Time(Setting.Lease) ?? table.LeaseDuration;
        table.DrainTimeout = _values.Time(Setting.DrainTimeout) ?? table.DrainTimeout;
        table.PublicAddress = _values.Text(Setting.PublicAddress);
    }

    private static double? ParseLoad(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double load)
            && load is >= Limits.LowestRebuildLoad and <= Limits.HighestRebuildLoad ? load : null;

    private static InsertionAlgorithm? ParseAlgorithm(string text) => text.ToUpperInvariant() switch
    {
        "TUNED" => InsertionAlgorithm.Tuned,
        "ADVANCED" => InsertionAlgorithm.Advanced,
        "BASIC" => InsertionAlgorithm.Basic,
        _ => null,
    };

    private static IPAddress? Resolve(SettingValues values, Setting setting)
    {
        if (values.Text(setting) is not { } name)
        {
            return null;
        }

        try
        {
            // IPAddress would take "[::1]:30000" and drop the port without a word.
            return Uri.CheckHostName(name) == UriHostNameType.Unknown ? throw new SettingsException(
                    $"{setting.Flag} must be a host name or an IP address, without a port.")
                : IPAddress.TryParse(name, out IPAddress? address) ? address
                : Dns.GetHostAddresses(name).OrderBy(found => found.AddressFamily != AddressFamily.InterNetwork).First();
        }
        catch (Exception error) when (error is SocketException or InvalidOperationException)
        {
            throw new SettingsException($"{setting.Flag} names '{name}', which cannot be resolved: {error.Message}.");
        }
    }

    private IEnumerable<string> FindProblems()
    {
        bool tls = _values.Text(Setting.Tls) is not null;
        bool insecure = _values.IsOn(Setting.Insecure);
        if (Advertised.Equals(IPAddress.Any) || Advertised.Equals(IPAddress.IPv6Any))
        {
            yield return $"--advertise must be an address that others can dial. To listen everywhere, add --bind {Advertised}.";
        }

        if (_values.IsOn(Setting.NoEvict) && _values.List(Setting.Evict) is not null)
        {
            yield return "Give --evict or --no-evict, not both.";
        }

        if (tls && insecure)
        {
            yield return "Give --tls or --insecure, not both.";
        }

        if (!tls && !insecure && !(IPAddress.IsLoopback(Advertised) && IPAddress.IsLoopback(Bound)))
        {
            yield return "Outside loopback, anyone who reaches the silo could read and change every key. "
                + "Give --tls DIR (`distcuckoo certs DIR` makes one) or, on a network that you trust, --insecure.";
        }

        if (!tls && !insecure && Redis is { Password: null } && !IPAddress.IsLoopback(Redis.Endpoint.Address))
        {
            yield return "Outside loopback, anyone who reaches the Redis port could read and change every key. Give --tls DIR, "
                + $"a password in {RedisSettings.PasswordVariable} or --redis-password-file, or --insecure.";
        }

        if (Redis?.Endpoint.Port is { } port && (port == GatewayPort || port == SiloPort || port == HttpPort))
        {
            yield return "--redis-port must differ from --port, --silo-port and --http-port.";
        }

        if (GatewayPort == SiloPort || GatewayPort == HttpPort || SiloPort == HttpPort)
        {
            yield return "--port, --silo-port and --http-port must differ.";
        }
    }
}
