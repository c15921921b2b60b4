namespace DistCuckoo.Resp.Tests.Support;

/// <summary>A throwaway redis-server on loopback.</summary>
internal sealed class RedisServer : IDisposable
{
    private readonly TempFolder _folder = new();
    private ChildProcess _process;

    public int Port { get; } = FreePort.Next();

    public static async Task<RedisServer> StartAsync(params string[] flags)
    {
        string program = Needs.Program("redis-server");
        var server = new RedisServer();
        ChildProcess process = server._process = new ChildProcess(
            [program, "--bind", "127.0.0.1", "--port", $"{server.Port}", "--save", "", .. flags], folder: server._folder.Path);
        await Eventually.True(() =>
            process.HasExited ? throw new InvalidOperationException(process.Output) : process.Output.Contains("Ready to accept"));
        return server;
    }

    public void Dispose()
    {
        _process.Dispose();
        _folder.Dispose();
    }
}
