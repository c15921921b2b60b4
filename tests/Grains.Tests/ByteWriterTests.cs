namespace DistCuckoo.Grains.Tests;

public sealed class ByteWriterTests
{
    [Fact]
    public void Writers_that_share_buffers_keep_their_own_bytes_and_next_to_nothing_when_empty()
    {
        var random = new Random(1);
        (ByteWriter Writer, List<byte> Model)[] all =
            [.. Enumerable.Range(0, 8).Select(_ => (new ByteWriter(), new List<byte>()))];
        for (int step = 0; step < 2000; step++)
        {
            (ByteWriter writer, List<byte> model) = all[random.Next(all.Length)];
            byte[] bytes = new byte[random.Next(1 << random.Next(20))];
            random.NextBytes(bytes);
            writer.WriteRaw(bytes);
            model.AddRange(bytes);
            if (random.Next(3) == 0)
            {
                Assert.True(writer.Take().AsSpan().SequenceEqual([.. model]));
                Assert.InRange(writer.Capacity, 0, 1024);
                model.Clear();
            }
        }
    }
}
