using System.Buffers;
using System.IO.Pipelines;
using System.Runtime.CompilerServices;
using Microsoft.AspNetCore.Connections;

namespace DistCuckoo.Silo.Memory;

/// <summary>
/// Lets only so many connections take in a large message at once. The others are not read meanwhile, so their bytes stay with
/// the sender. Orleans holds a message whole before any limit of the table can see it.
/// </summary>
internal sealed class LargeMessageTurns(SemaphoreSlim free)
{
    /// <summary>Frames of small operations stay well below this.</summary>
    private const int LargeBytes = 2 << 20;

    /// <summary>The largest value is copied about eight times on its way to the store.</summary>
    private const long BytesPerTurn = 192 << 20;

    /// <summary>A sender that stalls half way keeps its turn, and must not hold up the others for good.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    public static LargeMessageTurns ForThisMachine() =>
        new(new SemaphoreSlim((int)Math.Max(1, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / BytesPerTurn)));

    public ConnectionDelegate Around(ConnectionDelegate next) => async connection =>
    {
        IDuplexPipe plain = connection.Transport;
        var input = new Reader(plain.Input, free);
        connection.Transport = new Pipes(input, plain.Output);
        try
        {
            await next(connection);
        }
        finally
        {
            input.EndTurn();
            connection.Transport = plain;
        }
    };

    private sealed record Pipes(PipeReader Input, PipeWriter Output) : IDuplexPipe;

    private sealed class Reader(PipeReader inner, SemaphoreSlim free) : PipeReader
    {
        private ReadOnlySequence<byte> _buffer;
        private bool _isLarge;
        private bool _hasWaited;
        private int _hasTurn;

        [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
        public override async ValueTask<ReadResult> ReadAsync(CancellationToken cancellationToken = default)
        {
            if (_isLarge && !_hasWaited)
            {
                _hasWaited = true;
                _hasTurn = await free.WaitAsync(Patience, cancellationToken) ? 1 : 0;
            }

            ReadResult result = await inner.ReadAsync(cancellationToken);
            _buffer = result.Buffer;
            return result;
        }

        public override bool TryRead(out ReadResult result)
        {
            bool read = inner.TryRead(out result);
            _buffer = result.Buffer;
            return read;
        }

        public override void AdvanceTo(SequencePosition consumed) => AdvanceTo(consumed, consumed);

        public override void AdvanceTo(SequencePosition consumed, SequencePosition examined)
        {
            _isLarge = _buffer.Length > LargeBytes && _buffer.Slice(consumed).Length > LargeBytes;
            _buffer = default;
            inner.AdvanceTo(consumed, examined);
            if (!_isLarge && _hasWaited)
            {
                EndTurn();
            }
        }

        public override void CancelPendingRead() => inner.CancelPendingRead();

        public override void Complete(Exception? exception = null)
        {
            EndTurn();
            inner.Complete(exception);
        }

        public void EndTurn()
        {
            _hasWaited = false;
            if (Interlocked.Exchange(ref _hasTurn, 0) == 1)
            {
                free.Release();
            }
        }
    }
}
