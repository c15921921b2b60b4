using System.Globalization;
using System.Net.Sockets;
using System.Text;

namespace DistCuckoo.Testing;

/// <summary>
/// A Redis client that never resends, and returns replies as they were on the wire. Its strings have a character for each byte.
/// </summary>
public sealed class RespClient : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private readonly TcpClient _socket;
    private readonly NetworkStream _stream;
    private readonly StreamReader _reader;

    private RespClient(TcpClient socket)
    {
        (_socket, _stream) = (socket, socket.GetStream());
        _reader = new StreamReader(_stream, Encoding.Latin1, detectEncodingFromByteOrderMarks: false, bufferSize: 64 * 1024);
    }

    public static async Task<RespClient> ConnectAsync(
        int port, string host = "127.0.0.1", CancellationToken cancellation = default)
    {
        var socket = new TcpClient { NoDelay = true };
        try
        {
            await socket.ConnectAsync(host, port, cancellation);
            return new RespClient(socket);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    public static string Encode(params IReadOnlyList<string> words) =>
        $"*{words.Count}\r\n{string.Concat(words.Select(word => $"${word.Length}\r\n{word}\r\n"))}";

    public async Task<string> CallAsync(params string[] words) => (await PipelineAsync([words]))[0];

    /// <summary>Writes every command before it reads any reply.</summary>
    public async Task<string[]> PipelineAsync(IReadOnlyList<string[]> commands)
    {
        await SendAsync(string.Concat(commands.Select(Encode)));
        string[] replies = new string[commands.Count];
        for (int i = 0; i < replies.Length; i++)
        {
            replies[i] = await ReadAsync();
        }

        return replies;
    }

    public Task SendAsync(string bytes) => _stream.WriteAsync(Encoding.Latin1.GetBytes(bytes)).AsTask().WaitAsync(Patience);

    /// <summary>Returns the next reply, with a space for each CRLF within it.</summary>
    /// <exception cref="IOException">The connection has ended.</exception>
    public Task<string> ReadAsync() => ReadReplyAsync().WaitAsync(Patience);

    public void StopSending() => _socket.Client.Shutdown(SocketShutdown.Send);

    public void Dispose()
    {
        _socket.Dispose();
        _reader.Dispose();
    }

    private async Task<string> ReadReplyAsync()
    {
        string line = await _reader.ReadLineAsync() ?? throw new EndOfStreamException("The server closed the connection.");
        if (line[0] is not ('$' or '=' or '*' or '~' or '%') || line[1] == '-')
        {
            return line;
        }

        int count = int.Parse(line[1..], CultureInfo.InvariantCulture);
        if (line[0] is '$' or '=')
        {
            char[] content = new char[count + 2];
            return await _reader.ReadBlockAsync(content) == content.Length
                ? $"{line} {content.AsSpan(0, count)}"
                : throw new EndOfStreamException("The server closed the connection within a reply.");
        }

        var reply = new StringBuilder(line);
        for (int i = line[0] == '%' ? 2 * count : count; i > 0; i--)
        {
            reply.Append(' ').Append(await ReadReplyAsync());
        }

        return reply.ToString();
    }
}
