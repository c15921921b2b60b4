using System.Text.RegularExpressions;

namespace DistCuckoo.Silo.Tests.Compose;

/// <summary>Stands for the containers' network: every service is loopback, and each of its ports a free one.</summary>
internal sealed class LoopbackNetwork(IEnumerable<string> services)
{
    /// <summary>In the file, this is the machine that the ports are published on.</summary>
    private const string Host = "127.0.0.1";

    private readonly Regex _address = new($@"\b({string.Join('|', services.Append(Host).Select(Regex.Escape))})(?::(\d+)|$)");

    public Dictionary<(string Service, string Port), int> Ports { get; } = [];

    public int PortOf(string service, string port) =>
        Ports.TryGetValue((service, port), out int mapped) ? mapped : Ports[(service, port)] = FreePort.Next();

    public string Map(string text) => _address.Replace(
        text,
        found => found.Groups[2].Success ? $"localhost:{PortOf(found.Groups[1].Value, found.Groups[2].Value)}" : "localhost");

    public Dictionary<string, string> Map(string service, Dictionary<string, string> variables) => variables.ToDictionary(
        variable => variable.Key,
        variable => variable.Key.EndsWith("_PORT", StringComparison.Ordinal)
            ? $"{PortOf(service, variable.Value)}"
            : Map(variable.Value));
}
