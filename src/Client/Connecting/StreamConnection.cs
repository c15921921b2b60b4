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
        var reading = new StreamPipeReaderOptions(bufferSize: BufferBytes, minimumReadSize: 4096, leaveOpen: true);
        Input = new ClosingReader(PipeReader.Create(stream, reading), this);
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

    /// <summary>
    /// Closes the connection when Orleans stops reading. Orleans may never come to abort it: first it cancels the writer's flush,
    /// which throws if the writer is just being completed.
    /// </summary>
    private sealed class ClosingReader(PipeReader inner, StreamConnection connection) : PipeReader
    {
        public override ValueTask<ReadResult> ReadAsync(CancellationToken cancellationToken = default) =>
            inner.ReadAsync(cancellationToken);

        public override bool TryRead(out ReadResult result) => inner.TryRead(out result);

        public override void AdvanceTo(SequencePosition consumed) => inner.AdvanceTo(consumed);

        public override void AdvanceTo(SequencePosition consumed, SequencePosition examined) =>
            inner.AdvanceTo(consumed, examined);

        public override void CancelPendingRead() => inner.CancelPendingRead();

        public override void Complete(Exception? exception = null)
        {
            connection.Close();
            inner.Complete(exception);
        }
    }
}
