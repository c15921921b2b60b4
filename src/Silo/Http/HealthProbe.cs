using System.Net;
using DistCuckoo.Silo.Configuration;

namespace DistCuckoo.Silo.Http;

/// <summary>Asks a running silo whether it is ready, for container images that have no curl.</summary>
internal static class HealthProbe
{
    public static async Task RunAsync(SiloSettings settings)
    {
        if (settings.HttpPort == 0)
        {
            throw new SettingsException("The health check asks over HTTP, which --http-port 0 turns off.");
        }

        IPAddress address = settings.Bound.Equals(IPAddress.Any) ? IPAddress.Loopback
            : settings.Bound.Equals(IPAddress.IPv6Any) ? IPAddress.IPv6Loopback
            : settings.Bound;
        var url = new Uri($"http://{new IPEndPoint(address, settings.HttpPort)}/health/ready");
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { Timeout = TimeSpan.FromSeconds(3) };
        try
        {
            using HttpResponseMessage response = await http.GetAsync(url);
            string text = (await response.Content.ReadAsStringAsync()).Trim();
            if (!response.IsSuccessStatusCode)
            {
                throw new SiloException(text);
            }

            // A silo that is ready may still have problems to name.
            foreach (string problem in text.Split('\n').Skip(1))
            {
                Console.WriteLine(problem);
            }
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
        {
            throw new SiloException($"{url} did not answer: {error.Message}");
        }
    }
}
