using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>Answers a frame of reads as <see cref="IBundleGrain.ReadFlat"/> does when it is not patient.</summary>
internal delegate ValueTask<byte[]?> FlatReader(long hashSeed, byte[] frame);

/// <summary>
/// Gathers a connection's reads, and asks this silo's shards for them on the connection's thread. Through the client and a
/// grain they would change threads several times, which costs more than all the rest. The shards make the same checks either way.
/// </summary>
/// <param name="table">Knows the store's seed.</param>
/// <param name="read">Asks the shards.</param>
/// <param name="sequencer">Gets the commands whose answer is not at hand.</param>
/// <param name="allowance">The connection's.</param>
internal sealed class OwnShards(DistCuckooClient table, FlatReader read, Sequencer sequencer, Allowance allowance)
{
    private const int MostReads = 128;

    private readonly List<KeyCommand> _reads = [];

    /// <summary>Commands on one key take effect in the order in which they are added.</summary>
    public void Add(KeyCommand command)
    {
        if (command.Shortcut is not { IsWrite: false } || sequencer.IsBusy(command.Key))
        {
            Flush();
            sequencer.Add(command);
            return;
        }

        _reads.Add(command);
        if (_reads.Count == MostReads)
        {
            Flush();
        }
    }

    /// <summary>Answers the reads that have been gathered, or passes them on.</summary>
    public void Flush()
    {
        if (_reads.Count == 0)
        {
            return;
        }

        var results = new ByteReader(Ask());
        bool anyPassedOn = false;
        foreach (KeyCommand command in _reads)
        {
            // An answer must not overtake an earlier read of its key, which would then see a later value.
            if (TryTake(ref results, out OperationResult result) && !(anyPassedOn && sequencer.IsBusy(command.Key)))
            {
                command.Finish(command.Shortcut!.ReplyTo(result, allowance), allowance);
            }
            else
            {
                anyPassedOn = true;
                sequencer.Add(command);
            }
        }

        _reads.Clear();
    }

    private static bool TryTake(ref ByteReader results, out OperationResult result)
    {
        result = default;
        if (results.AtEnd)
        {
            return false;
        }

        ByteReader ahead = results;
        if (ahead.ReadByte() <= (byte)Outcome.Entry)
        {
            result = OperationResult.Read(ref results);
            return true;
        }

        if ((Deferral)results.ReadByte() == Deferral.Large)
        {
            LargeValue.Read(ref results);
        }

        return false;
    }

    private byte[]? Ask()
    {
        if (table.Cluster.Map is not { } map)
        {
            return null;
        }

        var frame = new ByteWriter();
        foreach (KeyCommand command in _reads)
        {
            new Operation(command.Shortcut!.Code, command.Key.Span).WriteTo(frame);
        }

        ValueTask<byte[]?> reading = read(map.HashSeed, frame.Take());
        return reading.IsCompletedSuccessfully ? reading.Result : null;
    }
}
