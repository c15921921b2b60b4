using System.IO.Pipelines;
using System.Net;
using Microsoft.AspNetCore.Connections;

namespace DistCuckoo.Connecting;

/// <summary>Hands Orleans a stream that is already open, in place of the socket that it would dial.</summary>
internal sealed class StreamConnection : DefaultConnectionContext, IConnectionFactory, IDuplexPipe
{
    private const int BufferBytes = 64 * 1024;

    private readonly Stream _stream;
    private readonly TaskCompletionSource _closed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _handedOut;

    public StreamConnection(Stream stream)
    {
        _stream = stream;
        Input = PipeReader.Create(
            stream, new StreamPipeReaderOptions(bufferSize: BufferBytes, minimumReadSize: 4096, leaveOpen: true));
        Output = PipeWriter.Create(stream, new StreamPipeWriterOptions(minimumBufferSize: BufferBytes, leaveOpen: true));
        Transport = this;
    }

    public PipeReader Input { get; }

    public PipeWriter Output { get; }

    public Task Closed => _closed.Task;

    /// <summary>Succeeds once: whatever answers a second dial may be another silo, which needs a greeting of its own.</summary>
    public ValueTask<ConnectionContext> ConnectAsync(EndPoint endpoint, CancellationToken cancellationToken = default)
    {
        if (Interlocked.Exchange(ref _handedOut, 1) != 0)
        {
            Close();
            throw new IOException("The connection to the gateway was lost.");
        }

        RemoteEndPoint = endpoint;
        return new ValueTask<ConnectionContext>(this);
    }

    public override void Abort(ConnectionAbortedException abortReason) => Close();

    public override ValueTask DisposeAsync()
    {
        Close();
        return base.DisposeAsync();
    }

    public void Close()
    {
        if (_closed.TrySetResult())
        {
            _stream.Dispose();
        }
    }
}
