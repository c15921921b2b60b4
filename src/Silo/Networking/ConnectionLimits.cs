using DistCuckoo.Silo.Configuration;

namespace DistCuckoo.Silo.Networking;

/// <summary>
/// The silo port and HTTP have limits of their own, so that a flood of clients cuts off neither other silos nor probes.
/// Every other port is for clients, and they share one.
/// </summary>
internal sealed class ConnectionLimits(SiloSettings settings)
{
    private readonly ConnectionLimit _clients = new("clients", settings.Connections.Clients);
    private readonly ConnectionLimit _silos = new("other silos", settings.Connections.Side);
    private readonly ConnectionLimit _http = new("HTTP callers", settings.Connections.Side);

    public IEnumerable<string> Problems => new[] { _clients.Problem, _silos.Problem, _http.Problem }.OfType<string>();

    public ConnectionLimit Of(int port) => port == settings.SiloPort ? _silos : port == settings.HttpPort ? _http : _clients;
}
