using System.Text;

namespace DistCuckoo.Grains.Tests;

public sealed class RoutingTests
{
    /// <summary>The hash is part of the stored format. The values are those of the reference xxHash library.</summary>
    [Theory]
    [InlineData("", 1, 0, 0x2D06800538D394C2UL)]
    [InlineData("a", 1, 1, 0xD2F6D0996F37A720UL)]
    [InlineData("cuckoo", 1, -1, 0xC79862C6E079D884UL)]
    [InlineData("user:00000000042", 1, 1234567890123456789, 0xD2910619CD3623C9UL)]
    [InlineData("é", 50, 42, 0xC896BDD9B77B7504UL)]
    [InlineData("key", 80, -42, 0x422CF7DF27F2CE35UL)]
    [InlineData("k", 8192, 7, 0x8AF16D7001A5ABE1UL)]
    public void The_hash_is_pinned(string text, int repeats, long seed, ulong hash) =>
        Assert.Equal(hash, RoutingHash.Of(Encoding.UTF8.GetBytes(string.Concat(Enumerable.Repeat(text, repeats))), seed));

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(16)]
    [InlineData(1000)]
    public void The_first_shards_cover_every_hash_once(int count)
    {
        ShardId[] shards = [.. ShardId.Initial(count).OrderBy(shard => shard.FirstHash)];

        Assert.Equal((0UL, ulong.MaxValue), (shards[0].FirstHash, shards[^1].LastHash));
        Assert.All(shards.Zip(shards.Skip(1)), pair =>
        {
            Assert.Equal(pair.First.LastHash + 1, pair.Second.FirstHash);
            Assert.True(pair.First.Holds(pair.First.LastHash) && pair.Second.Holds(pair.Second.FirstHash));
            Assert.False(pair.First.Holds(pair.Second.FirstHash) || pair.Second.Holds(pair.First.LastHash));
        });
    }

    [Theory]
    [InlineData("localhost", "localhost:30000")]
    [InlineData(" a:1 , b.example:2,", "a:1 b.example:2")]
    [InlineData("[::1]:5,::1", "[::1]:5 [::1]:30000")]
    public void Gateways_are_read_as_people_write_them(string list, string expected) =>
        Assert.Equal(expected, string.Join(' ', GatewayAddress.ParseList(list)));

    [Theory]
    [InlineData("")]
    [InlineData("host:")]
    [InlineData("host:70000")]
    [InlineData(":30000")]
    [InlineData("postgresql://user:hunter2@host/db")]
    public void What_is_no_gateway_is_refused(string list) =>
        Assert.DoesNotContain("hunter2", Assert.Throws<FormatException>(() => GatewayAddress.ParseList(list)).Message);
}
