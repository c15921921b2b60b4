using System.CommandLine;

namespace DistCuckoo.Silo.Configuration;

/// <summary>One setting, under its three names: a flag, a variable, and a property of the settings file.</summary>
internal sealed class Setting
{
    private static readonly List<Setting> Known = [];

    private Setting(string name, string? placeholder, string description, bool isList = false)
    {
        Name = name;
        Option = placeholder is null ? new Option<bool>(Flag) : isList ? new Option<string[]>(Flag) : new Option<string>(Flag);
        Option.HelpName = placeholder;
        Option.Description = description;
        Option.Recursive = true;
        Known.Add(this);
    }

    public static Setting Store { get; } = new(
        "store", "FILE|URL", "A SQLite file, or postgresql://user:password@host:port/db. Default: data/distcuckoo.db.");

    public static Setting Port { get; } = new("port", "PORT", "The gateway, for clients. Default: 30000.");

    public static Setting SiloPort { get; } = new("silo-port", "PORT", "For other silos. Default: 11111.");

    public static Setting HttpPort { get; } = new(
        "http-port", "PORT", "The status page, health and metrics; 0 for none. Default: 8080.");

    public static Setting RedisPort { get; } =
        new("redis-port", "PORT", "For Redis clients, such as 6379. Default: 0, for none.");

    public static Setting RedisBind { get; } = new("redis-bind", "ADDRESS", "Where the Redis port listens. Default: as --bind.");

    public static Setting RedisPasswordFile { get; } = new(
        "redis-password-file", "FILE", "Its first line is the Redis port's password. Or set DISTCUCKOO_REDIS_PASSWORD.");

    public static Setting Advertise { get; } = new(
        "advertise", "ADDRESS", "The name or number at which silos and clients reach this one. Default: 127.0.0.1.");

    public static Setting Bind { get; } = new(
        "bind", "ADDRESS", "Where to listen, such as 0.0.0.0. Default: the advertised address.");

    public static Setting PublicAddress { get; } = new(
        "public-address", "HOST:PORT", "A second address of the gateway for clients to try, such as a published port.");

    public static Setting Shards { get; } = new("shards", "N", "How many shards a new store starts with. Default: 16.");

    public static Setting MaxMemory { get; } = new(
        "max-memory",
        "SIZE",
        "Past this much data, as in 4GiB, writes that grow the table are refused. Default: 60% of what is available.");

    public static Setting MaxConnections { get; } = new(
        "max-connections", "N", "Past this many from clients, new ones are refused. Default: 10000, or what the machine allows.");

    public static Setting Load { get; } = new(
        "load", "LOAD", "Keys per slot in a table as it is built, from 0.5 to 0.999. Default: 0.97.");

    public static Setting Algorithm { get; } = new(
        "algorithm", "NAME", "How keys find their slots: tuned, or the paper's advanced or basic. Default: tuned.");

    public static Setting Evict { get; } = new(
        "evict",
        "PREFIX",
        "When full, evict keys that start so; '' for all but locks. Repeatable. It is stored, and holds for every silo.",
        isList: true);

    public static Setting NoEvict { get; } = new("no-evict", null, "Take every --evict out of the store again.");

    public static Setting SplitKeys { get; } =
        new("split-keys", "N", "A shard with more keys splits. Default: 4000000, and more past a --max-memory of 8GiB.");

    public static Setting SplitBytes { get; } =
        new("split-bytes", "SIZE", "A shard with more data splits. Default: a 32nd of --max-memory, from 256MiB to 2GiB.");

    public static Setting Lease { get; } = new("lease", "TIME", "How long a silent silo keeps its shards. Default: 5s.");

    public static Setting DrainTimeout { get; } = new(
        "drain-timeout", "TIME", "How long a stopping silo waits for others to fetch its shards. Default: 25s.");

    public static Setting Tls { get; } = new(
        "tls", "DIR", "Require mutual TLS, with the certificates of `distcuckoo certs DIR`.");

    public static Setting Insecure { get; } = new("insecure", null, "Allow an address other than loopback without TLS.");

    public static Setting LogLevel { get; } = new(
        "log-level", "LEVEL", "debug, information, warning or error. Default: information.");

    public static Setting SettingsFile { get; } = new(
        "settings",
        "FILE",
        "A JSON file of options, as in {\"max-memory\": \"4GiB\"}. Default: distcuckoo.json, if it is there.");

    public static IReadOnlyList<Setting> All => Known;

    public string Name { get; }

    public string Flag => "--" + Name;

    public string Variable => "DISTCUCKOO_" + Name.ToUpperInvariant().Replace('-', '_');

    public Option Option { get; }

    public static void AddAllTo(Command command) => Known.ForEach(setting => command.Options.Add(setting.Option));
}
