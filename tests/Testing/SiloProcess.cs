using System.Globalization;

namespace DistCuckoo.Testing;

/// <summary>The real <c>distcuckoo-silo</c> on free loopback ports, which it keeps when it is started again.</summary>
public sealed class SiloProcess(string store, params string[] flags) : IDisposable
{
    private static readonly HttpClient Http =
        new(new SocketsHttpHandler { UseProxy = false }) { Timeout = TimeSpan.FromSeconds(5) };

    public int Port { get; } = FreePort.Next();

    public int SiloPort { get; } = FreePort.Next();

    public int HttpPort { get; } = FreePort.Next();

    public string Gateway => $"127.0.0.1:{Port}";

    public Dictionary<string, string> Variables { get; } = [];

    /// <summary>The latest run.</summary>
    public ChildProcess Process { get; private set; }

    public static async Task<SiloProcess> StartAsync(string store, params string[] flags)
    {
        var silo = new SiloProcess(store, flags);
        try
        {
            await silo.Start().WaitUntilReadyAsync();
            return silo;
        }
        catch
        {
            silo.Dispose();
            throw;
        }
    }

    public Uri Url(string path) => new($"http://127.0.0.1:{HttpPort}{path}");

    /// <summary>Starts it, after killing the last run if that is still there.</summary>
    public SiloProcess Start()
    {
        Process?.Dispose();
        Process = new ChildProcess(
            ["dotnet", Repository.SiloProgram, "--store", store, "--port", Text(Port), "--silo-port", Text(SiloPort),
                "--http-port", Text(HttpPort), .. flags],
            Variables);
        return this;

        static string Text(int port) => port.ToString(CultureInfo.InvariantCulture);
    }

    public Task WaitUntilReadyAsync() => Eventually.True(
        async () =>
            Process.HasExited ? throw new InvalidOperationException($"The silo exited: {Process.Output}") : await IsReadyAsync(),
        seconds: 180);

    public async Task<bool> IsReadyAsync()
    {
        try
        {
            using HttpResponseMessage response = await Http.GetAsync(Url("/health/ready"));
            return response.IsSuccessStatusCode;
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
        {
            return false;
        }
    }

    public void Dispose() => Process?.Dispose();
}
