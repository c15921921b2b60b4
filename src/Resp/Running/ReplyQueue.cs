using System.Buffers;
using System.IO.Pipelines;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>
/// Sends a connection's replies in the order of its commands. They wait here, counted against the allowance, and do not hold
/// up the commands: many clients write a whole pipeline before they read anything.
/// </summary>
internal sealed class ReplyQueue(Allowance allowance)
{
    private const int BytesPerFlush = 256 * 1024;

    private static readonly PipeOptions Unbounded =
        new(pauseWriterThreshold: 0, resumeWriterThreshold: 0, minimumSegmentSize: 16 * 1024, useSynchronizationContext: false);

    private readonly Lock _lock = new();
    private readonly Queue<(Command Command, long RequestBytes, bool IsResp3)> _commands = new();
    private readonly Pipe _unsent = new(Unbounded);
    private long _requestBytes;
    private bool _isClosed;

    /// <summary>Of the requests whose replies are still to come.</summary>
    public long RequestBytes => Volatile.Read(ref _requestBytes);

    public void Add(Command command, long requestBytes, bool isResp3)
    {
        allowance.Take(requestBytes);
        lock (_lock)
        {
            _commands.Enqueue((command, requestBytes, isResp3));
            _requestBytes += requestBytes;
        }
    }

    /// <summary>Writes the replies whose turn has come.</summary>
    public void Advance()
    {
        lock (_lock)
        {
            var writer = new ReplyWriter(_unsent.Writer);
            long freed = 0;
            while (!_isClosed && _commands.TryPeek(out var next) && next.Command.Reply is { } reply)
            {
                _commands.Dequeue();
                _requestBytes -= next.RequestBytes;
                freed += next.RequestBytes + next.Command.HeldBytes;
                writer.IsResp3 = next.IsResp3;
                reply.WriteTo(ref writer);
            }

            if (writer.Commit() is > 0 and var written)
            {
                allowance.Take(written - freed);

                // It never has to wait, and the sender goes on in a work item of its own.
                _ = _unsent.Writer.FlushAsync().AsTask();
            }
        }
    }

    /// <summary>Lets <see cref="SendAsync"/> end after the replies that are ready.</summary>
    public void Close()
    {
        lock (_lock)
        {
            Advance();
            _isClosed = true;
            _unsent.Writer.Complete();
        }
    }

    public async Task SendAsync(PipeWriter output)
    {
        try
        {
            while (await _unsent.Reader.ReadAsync() is var read && !(read.IsCompleted && read.Buffer.IsEmpty))
            {
                ReadOnlySequence<byte> some = read.Buffer.Slice(0, Math.Min(read.Buffer.Length, BytesPerFlush));
                long length = some.Length;
                foreach (ReadOnlyMemory<byte> segment in some)
                {
                    output.Write(segment.Span);
                }

                _unsent.Reader.AdvanceTo(some.End);
                allowance.Give(length);
                if ((await output.FlushAsync()).IsCompleted)
                {
                    return;
                }
            }
        }
        finally
        {
            await _unsent.Reader.CompleteAsync();
        }
    }
}
