using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>Answers a frame of reads as <see cref="IBundleGrain.ReadFlat"/> does when it is not patient.</summary>
internal delegate ValueTask<byte[]?> FlatReader(long hashSeed, byte[] frame);

/// <summary>
/// Lets a lone read ask this silo's shards on its connection's thread. Through the client and a grain it would change
/// threads several times, which for one key costs more than all the rest. The shards make the same checks either way.
/// </summary>
internal sealed class OwnShards(DistCuckooClient table, FlatReader read)
{
    /// <summary>Returns false, and leaves the command as it was, unless the answer is at hand.</summary>
    public bool TryRead(KeyCommand command, Allowance allowance)
    {
        if (command.Shortcut is not { IsWrite: false } shortcut || table.Cluster.Map is not { } map)
        {
            return false;
        }

        var frame = new ByteWriter();
        new Operation(shortcut.Code, command.Key.Span).WriteTo(frame);
        ValueTask<byte[]?> reading = read(map.HashSeed, frame.Take());
        if (!reading.IsCompletedSuccessfully || reading.Result is not [<= (byte)Outcome.Value, ..] results)
        {
            return false;
        }

        var reader = new ByteReader(results);
        command.Finish(shortcut.ReplyTo(OperationResult.Read(ref reader), allowance), allowance);
        return true;
    }
}
