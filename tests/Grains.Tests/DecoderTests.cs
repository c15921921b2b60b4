using DistCuckoo.Grains.Data;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Grains.Tests;

/// <summary>
/// Cut or altered bytes must give a clear error or a sound result: no other exception, hang or large allocation.
/// </summary>
public sealed class DecoderTests
{
    private const int Cases = 2000;
    private const long MostAllocated = 256 * 1024;

    [Fact]
    public async Task A_mangled_frame_is_refused_whole_or_is_a_valid_frame()
    {
        using var rig = new Rig();
        rig.Append = records => [.. records.Select(_ => true)];
        var random = new Random(1);
        int refused = 0;
        for (int i = 0; i < Cases; i++)
        {
            bool isWrite = i % 2 == 0;
            byte[] frame = Mangle(
                Op.Frame(Enumerable.Range(0, 5).Select(_ => Model.RandomOperation(random, isWrite, rig.Clock.Now))), random);
            long lsn = rig.Shard.Slice(_ => rig.Shard.Log.LastWrite.Lsn);

            ShardReply reply =
                await Bounded(() => isWrite ? rig.Shard.Serve(frame, rig.NextId()).AsTask() : rig.Shard.Serve(frame).AsTask());

            if (reply.Status == ReplyStatus.Malformed)
            {
                refused++;
                Assert.Contains("at byte", reply.Problem);
                Assert.Equal(lsn, rig.Shard.Slice(_ => rig.Shard.Log.LastWrite.Lsn));
            }
            else
            {
                byte[] results = Mangle(reply.Payload, random);
                Op.Results(reply);
                Rejects(() => Op.Results(ShardReply.Served(results)));
            }
        }

        Assert.InRange(refused, Cases / 4, Cases - 1);
    }

    [Fact]
    public void A_mangled_record_or_chunk_is_rejected_or_leaves_a_sound_table()
    {
        var record = new ByteWriter();
        new Change(ChangeKind.Forgotten, default, number: 300).WriteTo(record);
        new FrameResults(Guid.Empty, 200, 400, [0, 1]).WriteTo(record);
        Change.Put("key"u8, new byte[200], 0).WriteTo(record);
        Change.Put("expiring"u8, "value"u8, Limits.LatestExpiry).WriteTo(record);
        new Change(ChangeKind.Expire, "key"u8, number: 1234).WriteTo(record);
        new Change(ChangeKind.Delete, "expiring"u8).WriteTo(record);
        var random = new Random(2);
        using var rig = new Rig();
        using var data = new ShardData(ShardId.Root, hashSeed: 1, expectedCount: 0, rig.Host.Home);

        int rejected = Enumerable.Range(0, Cases).Count(_ => Rejects(() => data.Replay(Mangle(record.Span.ToArray(), random))));

        data.Table.CheckIntegrity();
        Assert.InRange(rejected, Cases / 4, Cases - 1);
    }

    [Theory]
    [InlineData("distcuckoo_log")]
    [InlineData("distcuckoo_snapshots")]
    public async Task Any_change_of_stored_bytes_is_damage(string table)
    {
        using var rig = new Rig();
        await rig.Run(Op.Set("a", "1"), Op.Set("b", "2", ttl: 5000));
        rig.Snapshot(rig.Shard);
        await rig.Run(Op.Increment("a"), new Op(OperationCode.Delete, "b"));
        using var database = Database.At(rig.Location);
        byte[] intact = database.Read(sql => sql.Query($"SELECT data FROM {table}", row => (byte[])row[0])).Single();
        var random = new Random(3);

        foreach (byte[] mangled in Enumerable.Range(0, 100).Select(_ => Mangle(intact, random)).Where(
            bytes => !bytes.SequenceEqual(intact)))
        {
            database.Execute($"UPDATE {table} SET data = $1", mangled);
            Assert.Contains("does not match its checksum", Assert.Throws<DamageException>(rig.Recover).Message);
        }

        database.Execute($"UPDATE {table} SET data = $1", intact);
        rig.Recover();
        Assert.Equal("=2", await rig.Get("a"));
    }

    private static byte[] Mangle(byte[] bytes, Random random)
    {
        int at = random.Next(bytes.Length);
        byte[] noise = new byte[random.Next(1, 12)];
        random.NextBytes(noise);
        return bytes.Length == 0 ? noise : random.Next(4) switch
        {
            0 => bytes[..at],
            1 => [.. bytes[..at], noise[0], .. bytes[(at + 1)..]],
            2 => [.. bytes[..at], .. noise, .. bytes[at..]],
            _ => [.. bytes[..at], .. Enumerable.Repeat((byte)0xFF, noise.Length), 0x07, .. bytes[at..]],
        };
    }

    private static bool Rejects(Action decode) => Bounded(() =>
    {
        try
        {
            decode();
            return false;
        }
        catch (InvalidDataException error)
        {
            Assert.StartsWith("at byte", error.Message);
            return true;
        }
    });

    private static T Bounded<T>(Func<T> work)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        T result = work();
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MostAllocated);
        return result;
    }
}
