namespace DistCuckoo.Cluster.Tests;

public sealed class SharedCluster : IAsyncLifetime
{
    public TableCluster Cluster { get; private set; }

    public async ValueTask InitializeAsync() => Cluster = await TableCluster.StartAsync(silos: 2, table => table.Shards = 5);

    public ValueTask DisposeAsync() => Cluster.DisposeAsync();
}

public sealed class OperationTests(SharedCluster shared) : IClassFixture<SharedCluster>
{
    private const int MaxKey = 8 * 1024;
    private const int MaxValue = 16 * 1024 * 1024;

    private readonly IDistCuckooClient _table = shared.Cluster.Client;

    [Fact]
    public async Task Single_operations_do_what_they_say()
    {
        Assert.Null(await _table.GetAsync("single"));
        Assert.False(await _table.CompareAndSetAsync("single", default, Bytes("a")));
        Assert.True(await _table.TryAddAsync("single", default));
        Assert.False(await _table.TryAddAsync("single", Bytes("b")));
        Assert.Empty(await _table.GetAsync("single"));
        Assert.True(await _table.CompareAndSetAsync("single", default, Bytes("41")));
        Assert.Equal(42, await _table.IncrementAsync("single"));
        Assert.Equal("42", Text(await _table.GetAsync(Bytes("single"))));
        Assert.True(await _table.ContainsAsync("single"));
        Assert.True(await _table.DeleteAsync("single"));
        Assert.False(await _table.DeleteAsync("single") || await _table.ContainsAsync("single"));
    }

    [Fact]
    public async Task Keys_and_values_at_their_limits_round_trip_also_in_one_batch_of_over_100_megabytes()
    {
        byte[] value = new byte[MaxValue];
        new Random(1).NextBytes(value);
        Key[] keys = [default, .. Enumerable.Range(0, 7).Select(i => (Key)value.AsMemory(i, MaxKey).ToArray())];

        await _table.SetManyAsync([.. keys.Select(key => new KeyValuePair<Key, ReadOnlyMemory<byte>>(key, value))]);

        Assert.All(await _table.GetManyAsync(keys), read => Assert.True(value.AsSpan().SequenceEqual(read)));
        Assert.True(await _table.CompareAndSetAsync(keys[1], value, value));
        Assert.Equal(keys.Length, await _table.DeleteManyAsync(keys));
    }

    [Fact]
    public async Task Bad_arguments_are_refused_and_leave_no_trace()
    {
        Func<Task>[] calls =
        [
            () => _table.GetAsync(new byte[MaxKey + 1]).AsTask(),
            () => _table.SetAsync("refused", new byte[MaxValue + 1]).AsTask(),
            () => _table.SetManyAsync([Pair("refused", "v"), Pair(new string('k', MaxKey + 1), "v")]).AsTask(),
            () => _table.SetAsync("refused", Bytes("v"), TimeSpan.Zero).AsTask(),
            () => _table.ExpireAsync("refused", TimeSpan.FromTicks(-1)).AsTask(),
            () => _table.SetAsync("lone \ud800", Bytes("v")).AsTask(),
            () => _table.GetAsync((string)null).AsTask(),
            () => _table.GetManyAsync(null).AsTask(),
        ];

        await Assert.AllAsync(calls, call => Assert.ThrowsAnyAsync<ArgumentException>(call));
        Assert.False(await _table.ContainsAsync("refused"));
    }

    [Theory]
    [InlineData("text", 1, "not a 64-bit integer")]
    [InlineData("", 1, "not a 64-bit integer")]
    [InlineData("1.5", 1, "not a 64-bit integer")]
    [InlineData("9223372036854775808", -1, "not a 64-bit integer")]
    [InlineData("9223372036854775807", 1, "overflow")]
    [InlineData("-1", long.MinValue, "overflow")]
    public async Task A_bad_increment_is_named_and_changes_nothing(string value, long delta, string cause)
    {
        await _table.SetAsync("number", Bytes(value));

        Assert.Contains(
            cause,
            (await Assert.ThrowsAsync<InvalidValueException>(() => _table.IncrementAsync("number", delta).AsTask())).Message);
        Assert.Equal(value, Text(await _table.GetAsync("number")));
    }

    [Fact]
    public async Task Concurrent_increments_from_two_clients_each_get_their_own_number()
    {
        await using IDistCuckooClient other = await shared.Cluster.ConnectAsync();

        long[] numbers = await Task.WhenAll(
            Enumerable.Range(0, 100_000).Select(i => (i % 2 == 0 ? _table : other).IncrementAsync("hot").AsTask()));

        Assert.Equal(Enumerable.Range(1, 100_000).Select(i => (long)i), numbers.Order());
    }

    [Fact]
    public async Task Operations_on_one_key_in_a_batch_apply_in_order_across_frames_and_slices()
    {
        await _table.SetManyAsync([.. Enumerable.Range(0, 50_000).Select(i => Pair($"ordered{i % 3}", $"{i}"))]);

        Assert.Equal(
            ["49998", "49999", "49997", null],
            (await _table.GetManyAsync(["ordered0", "ordered1", "ordered2", "ordered3"])).Select(Text));
        Assert.Equal(1, await _table.DeleteManyAsync(["ordered0", "ordered0", "ordered3"]));
        Assert.Empty(await _table.GetManyAsync([]));
    }

    [Fact]
    public async Task Expiry_is_kept_by_an_increment_cleared_by_a_set_and_carried_by_export_and_import()
    {
        await _table.SetAsync("ttl/counter", Bytes("1"), TimeSpan.FromHours(1));
        await _table.IncrementAsync("ttl/counter");
        await _table.SetAsync("ttl/cleared", Bytes("v"), TimeSpan.FromHours(1));
        await _table.SetAsync("ttl/cleared", Bytes("v"));
        await _table.SetAsync("ttl/longest", Bytes("v"), TimeSpan.MaxValue);
        await _table.SetAsync("ttl/tiny", Bytes("v"), TimeSpan.FromTicks(1));
        await Task.Delay(5);
        Assert.False(await _table.ExpireAsync("ttl/tiny", null));

        List<TableEntry> exported = await ExportAsync();
        Assert.Equal(["ttl/cleared", "ttl/counter", "ttl/longest"], exported.Select(entry => entry.Key.ToString()));
        Assert.Equal((null, 9999), (exported[0].ExpiresAt, exported[2].ExpiresAt.Value.Year));
        Assert.InRange(exported[1].ExpiresAt.Value - DateTimeOffset.UtcNow, TimeSpan.FromMinutes(50), TimeSpan.FromHours(1));
        await _table.DeleteAsync("ttl/counter");
        Assert.Equal(
            2, await _table.Admin.ImportAsync([.. exported, new TableEntry("ttl/old", Bytes("v"), DateTimeOffset.MinValue)]));
        Assert.Equal(exported.Select(entry => entry.ExpiresAt), (await ExportAsync()).Select(entry => entry.ExpiresAt));

        ValueTask<List<TableEntry>> ExportAsync() => _table.Admin.ExportAsync()
            .Where(entry => entry.Key.Span.StartsWith("ttl/"u8)).OrderBy(entry => entry.Key.ToString()).ToListAsync();
    }

    [Fact]
    public async Task A_scan_with_a_prefix_returns_just_those_keys()
    {
        await _table.FillAsync(30_000, "scan/a");
        await _table.FillAsync(10, "scan/b");

        Assert.Equal(
            Enumerable.Range(0, 10).Select(i => $"scan/b{i}=value{i}"),
            (await _table.ScanAsync("scan/b").Select(entry => $"{entry.Key}={Text(entry.Value)}").ToListAsync()).Order());
        Assert.Equal(30_010, await _table.ScanAsync("scan/").CountAsync());
    }
}
