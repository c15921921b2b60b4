using System.Buffers;
using System.IO.Pipelines;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>
/// Sends a connection's replies in the order of its commands. They wait here, counted against the allowance, and do not hold
/// up the commands: many clients write a whole pipeline before they read anything.
/// </summary>
internal sealed class ReplyQueue
{
    private const int BytesPerFlush = 256 * 1024;

    private readonly Lock _lock = new();
    private readonly Queue<(Command Command, long RequestBytes, bool IsResp3)> _commands = new();
    private readonly SendScheduler _scheduler = new();
    private readonly Allowance _allowance;
    private readonly Pipe _unsent;
    private long _requestBytes;
    private bool _isClosed;

    public ReplyQueue(Allowance allowance)
    {
        _allowance = allowance;
        _unsent = new Pipe(new PipeOptions(
            readerScheduler: _scheduler, pauseWriterThreshold: 0, minimumSegmentSize: 16 * 1024,
            useSynchronizationContext: false));
    }

    /// <summary>Of the requests whose replies are still to come.</summary>
    public long RequestBytes => Volatile.Read(ref _requestBytes);

    public void Add(Command command, long requestBytes, bool isResp3)
    {
        _allowance.Take(requestBytes);
        lock (_lock)
        {
            _commands.Enqueue((command, requestBytes, isResp3));
            _requestBytes += requestBytes;
        }
    }

    /// <summary>
    /// Writes the replies whose turn has come. Another thread sends them, so that more can join, unless the caller has nothing
    /// else to do and asks to <paramref name="sendHere"/>.
    /// </summary>
    public void Advance(bool sendHere = false)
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
                _allowance.Take(written - freed);

                // The pipe has no bound, so this never has to wait.
                _scheduler.IsInline = sendHere;
                _ = _unsent.Writer.FlushAsync().AsTask();
                _scheduler.IsInline = false;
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
                _allowance.Give(length);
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

    private sealed class SendScheduler : PipeScheduler
    {
        public bool IsInline { get; set; }

        public override void Schedule(Action<object?> action, object? state) =>
            (IsInline ? Inline : ThreadPool).Schedule(action, state);
    }
}
