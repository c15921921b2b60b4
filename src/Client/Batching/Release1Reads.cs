namespace DistCuckoo.Batching;

/// <summary>Makes a silo of release 1, which takes a frame for each shard, look as if it had answered a flat frame.</summary>
internal static class Release1Reads
{
    public static async Task<byte[]?> SendAsync(IBundleGrain silo, Frame frame)
    {
        // Which frame of the bundle each read is in, or -1 for one that release 1 does not know.
        int[] places = new int[frame.Count];
        AddressedFrame[] bundle = Deal(frame, places);
        return Merge(await silo.Read(bundle).ConfigureAwait(false), places);
    }

    private static AddressedFrame[] Deal(Frame frame, int[] places)
    {
        OrderedDictionary<ShardId, ByteWriter> shards = [];
        var reader = new ByteReader(frame.Operations);
        for (int i = 0; i < places.Length; i++)
        {
            Operation operation = Operation.Read(ref reader);
            ShardId shard = frame.RouteAt(i).Id;
            places[i] = -1;
            if (!Operation.IsNew(operation.Code))
            {
                if (!shards.TryGetValue(shard, out ByteWriter? operations, out places[i]))
                {
                    shards.TryAdd(shard, operations = new ByteWriter(), out places[i]);
                }

                operation.WriteTo(operations);
            }
        }

        return [.. shards.Select(pair => new AddressedFrame(pair.Key.Number, frame.HashSeed, Id: null, pair.Value.Take()))];
    }

    private static byte[] Merge(ShardReply[] replies, int[] places)
    {
        var merged = new ByteWriter();
        int[] offsets = new int[replies.Length];
        foreach (int place in places)
        {
            if (place < 0 || replies[place] is not { Status: ReplyStatus.Served, Payload: { } results })
            {
                merged.WriteByte((byte)Deferral.Away);
            }
            else if (offsets[place] == results.Length)
            {
                merged.WriteByte((byte)Deferral.NoRoom);
            }
            else
            {
                var reader = new ByteReader(results.AsSpan(offsets[place]));
                OperationResult.Read(ref reader).WriteTo(merged);
                offsets[place] += reader.Position;
            }
        }

        return merged.Take();
    }
}
