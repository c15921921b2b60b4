using System.IO.Pipelines;
using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;

namespace DistCuckoo.Silo.Networking;

/// <summary>
/// The transport of Orleans's two ports, with which its loops read and write the socket themselves. Orleans's own takes in
/// 4 KiB for every two system calls, and keeps for good all the buffers that its largest burst of messages needed.
/// </summary>
internal sealed class DirectSockets : IConnectionListenerFactory
{
    public ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default)
    {
        var socket = new Socket(endpoint.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            if (endpoint is IPEndPoint { Address: var address } && address.Equals(IPAddress.IPv6Any))
            {
                socket.DualMode = true;
            }

            socket.Bind(endpoint);
            socket.Listen();
            return new(new Listener(socket));
        }
        catch (SocketException)
        {
            socket.Dispose();
            throw;
        }
    }

    private sealed class Listener(Socket socket) : IConnectionListener
    {
        public EndPoint EndPoint { get; } = socket.LocalEndPoint!;

        public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
        {
            while (true)
            {
                Socket? accepted = null;
                try
                {
                    return new Connection(accepted = await socket.AcceptAsync(cancellationToken));
                }
                catch (Exception error) when (error is ObjectDisposedException
                    or SocketException { SocketErrorCode: SocketError.OperationAborted })
                {
                    return null;
                }
                catch (Exception error) when (error is SocketException or IOException)
                {
                    // It was reset while it waited, or descriptors have run out. The latter must not make this spin.
                    accepted?.Dispose();
                    await Task.Delay(1, cancellationToken);
                }
            }
        }

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => DisposeAsync();

        public ValueTask DisposeAsync()
        {
            socket.Dispose();
            return default;
        }
    }

    private sealed class Connection : DefaultConnectionContext, IDuplexPipe
    {
        /// <summary>An idle connection holds one such buffer, for reading.</summary>
        private const int BufferBytes = 32 * 1024;

        private readonly CancellationTokenSource _closed = new();
        private readonly Socket _socket;

        public Connection(Socket socket)
        {
            // As Orleans would set them. The keep-alives find a peer that has vanished.
            socket.NoDelay = true;
            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 90);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 30);
            var stream = new EndingStream(socket);
            Input = PipeReader.Create(stream, new(bufferSize: BufferBytes, minimumReadSize: 4096, leaveOpen: true));
            Output = PipeWriter.Create(stream, new(minimumBufferSize: 2 * BufferBytes, leaveOpen: true));
            (_socket, Transport, ConnectionClosed) = (socket, this, _closed.Token);
            (LocalEndPoint, RemoteEndPoint) = (socket.LocalEndPoint, socket.RemoteEndPoint);
        }

        public PipeReader Input { get; }

        public PipeWriter Output { get; }

        public override void Abort(ConnectionAbortedException abortReason)
        {
            _socket.Dispose();
            _ = _closed.CancelAsync();
        }

        public override ValueTask DisposeAsync()
        {
            Abort(new ConnectionAbortedException());
            return base.DisposeAsync();
        }
    }

    /// <summary>A connection that breaks just ends, as if the peer had closed it, so that Orleans logs nothing.</summary>
    private sealed class EndingStream(Socket socket) : NetworkStream(socket)
    {
        public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
        {
            try
            {
                return await Socket.ReceiveAsync(buffer, cancellationToken);
            }
            catch (Exception error) when (error is SocketException or ObjectDisposedException)
            {
                return 0;
            }
        }

        public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
        {
            try
            {
                await base.WriteAsync(buffer, cancellationToken);
            }
            catch (Exception error) when (error is IOException or ObjectDisposedException)
            {
                Socket.Dispose();
            }
        }
    }
}
