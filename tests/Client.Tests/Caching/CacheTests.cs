using System.Buffers;
using System.Collections.Concurrent;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace DistCuckoo.Client.Tests.Caching;

/// <summary>
/// The service's clock is a fake and the silo's is real, so the tests read expiries instead of waiting for them.
/// </summary>
public sealed class CacheTests : IDisposable
{
    private readonly SharedTable _table;
    private readonly FakeTimeProvider _clock = new(DateTimeOffset.FromUnixTimeMilliseconds(1_700_000_000_000));
    private readonly RecordedLog _log = new();
    private readonly ServiceProvider _services;
    private readonly IBufferDistributedCache _cache;
    private readonly string _key = NewKey();

    public CacheTests(SharedTable table)
    {
        _table = table;
        _services = new ServiceCollection()
            .AddLogging(logging => logging.AddProvider(_log))
            .AddSingleton<TimeProvider>(_clock)
            .AddDistributedMemoryCache()
            .AddDistCuckooClient(table.Gateways)
            .AddDistCuckooClient(NeverTimeOut)
            .AddDistCuckooCache(NeverTimeOut)
            .BuildServiceProvider();
        _cache = (IBufferDistributedCache)_services.GetRequiredService<IDistributedCache>();
    }

    private string Stored => "cache:" + _key;

    private static DistributedCacheEntryOptions Sliding => new() { SlidingExpiration = Hour };

    public void Dispose() => _services.Dispose();

    [Fact]
    public async Task Every_method_works_in_both_forms()
    {
        foreach (byte[] value in new[] { [], [0xDC, 2], Bytes("value"), new byte[300_000] })
        {
            foreach (DistributedCacheEntryOptions options in new[] { new(), Sliding })
            {
                var buffer = new ArrayBufferWriter<byte>();
                _cache.Set(_key, value, options);
                Assert.Equal(value, await _cache.GetAsync(_key));
                await _cache.RemoveAsync(_key);
                _cache.Refresh(_key);
                Assert.Null(_cache.Get(_key));
                Assert.False(await _cache.TryGetAsync(_key, buffer));

                _cache.Set(_key, new ReadOnlySequence<byte>(value), options);
                await _cache.RefreshAsync(_key);
                Assert.True(_cache.TryGet(_key, buffer));
                Assert.Equal(value, buffer.WrittenSpan);
                _cache.Remove(_key);
                Assert.False(await _table.Client.ContainsAsync(Stored));
            }
        }

        Assert.Same(_cache, _services.GetRequiredService<IBufferDistributedCache>());
    }

    [Theory]
    [InlineData(2, null, null, 2)]
    [InlineData(null, 3, null, 3)]
    [InlineData(2, 3, null, 2)]
    [InlineData(3, 2, null, 2)]
    [InlineData(null, null, 4, 4)]
    [InlineData(5, null, 4, 4)]
    [InlineData(null, 3, 4, 3)]
    public async Task The_earliest_expiry_counts(int? absolute, int? relative, int? sliding, int expectedHours)
    {
        DateTimeOffset before = DateTimeOffset.UtcNow;
        await _cache.SetStringAsync(_key, "v", options: new()
        {
            AbsoluteExpiration = _clock.GetUtcNow() + (absolute * Hour),
            AbsoluteExpirationRelativeToNow = relative * Hour,
            SlidingExpiration = sliding * Hour,
        });
        await _table.AssertTtlAsync(Stored, expectedHours * Hour, before);
    }

    [Fact]
    public async Task The_shortest_and_the_longest_expiries_work()
    {
        await _cache.SetStringAsync(_key, "v", options: new() { SlidingExpiration = TimeSpan.FromTicks(1) });
        await Eventually.True(async () => !await _table.Client.ContainsAsync(Stored));
        Assert.Null(await _cache.GetAsync(_key));

        DistributedCacheEntryOptions[] longest =
        [
            new() { SlidingExpiration = TimeSpan.MaxValue },
            new() { AbsoluteExpiration = DateTimeOffset.MaxValue },
            new() { SlidingExpiration = Hour, AbsoluteExpirationRelativeToNow = TimeSpan.MaxValue },
        ];
        foreach (DistributedCacheEntryOptions options in longest)
        {
            await _cache.SetStringAsync(_key, "v", options);
            Assert.Equal("v", await _cache.GetStringAsync(_key));
        }
    }

    [Fact]
    public async Task Reads_and_refreshes_slide_up_to_the_limit()
    {
        await _cache.SetStringAsync(_key, "v", Sliding.SetAbsoluteExpiration(3 * Hour));
        await _table.Client.ExpireAsync(Stored, Hour / 4);
        DateTimeOffset before = DateTimeOffset.UtcNow;
        Assert.Equal("v", await _cache.GetStringAsync(_key));
        await _table.AssertTtlAsync(Stored, Hour, before);

        _clock.Advance(2.5 * Hour);
        await _cache.RefreshAsync(_key);
        await _table.AssertTtlAsync(Stored, Hour / 2, before);

        _clock.Advance(Hour / 2);
        Assert.Null(await _cache.GetAsync(_key));
    }

    [Fact]
    public async Task A_read_is_one_round_trip_and_a_slide_sends_no_value()
    {
        byte[] value = new byte[100_000];
        await _cache.SetAsync(_key, value, new() { AbsoluteExpirationRelativeToNow = Hour });
        await _cache.SetAsync(_key + "s", value, Sliding);
        ConcurrentQueue<int> writtenBytes = [];
        int reads = 0;
        _table.Intercept(_key, call =>
        {
            if (SharedTable.IsWrite(call))
            {
                writtenBytes.Enqueue(((byte[])call.Request.GetArgument(2)).Length);
            }
            else
            {
                reads++;
            }

            return call.Invoke();
        });

        await _cache.GetAsync(_key);
        Assert.Equal((1, 0), (reads, writtenBytes.Count));
        await _cache.GetAsync(_key + "s");
        Assert.Equal(2, reads);
        Assert.InRange(Assert.Single(writtenBytes), 1, 100);
    }

    [Theory]
    [InlineData("fixed")]
    [InlineData("same")]
    [InlineData("removed")]
    public async Task A_late_slide_leaves_a_newer_write_alone(string rival)
    {
        await _cache.SetStringAsync(_key, "old", Sliding);
        using Gate slide = _table.HoldWrites(_key);
        Task<string> read = _cache.GetStringAsync(_key);
        await slide.Reached;
        _table.Intercept(_key, call => call.Invoke());

        using ServiceProvider other = NewCache();
        var otherCache = other.GetRequiredService<IDistributedCache>();
        await (rival == "removed"
            ? otherCache.RemoveAsync(_key)
            : otherCache.SetStringAsync(_key, "old", rival == "same" ? Sliding : new()));
        await _table.Client.ExpireAsync(Stored, null);
        slide.Open();

        Assert.Equal("old", await read);
        Assert.Equal(rival != "removed", await _table.Client.ContainsAsync(Stored));
        Assert.True(rival == "removed" || await _table.ExpiryAsync(Stored) is null);
    }

    [Fact]
    public async Task The_stored_format_is_the_documented_one()
    {
        await _cache.SetStringAsync(_key, "v");
        Assert.Equal("DC0176", Convert.ToHexString(await _table.Client.GetAsync(Stored)));
        Assert.Null(await _table.ExpiryAsync(Stored));

        await _cache.SetStringAsync(
            _key, "v", Sliding.SetAbsoluteExpiration(DateTimeOffset.FromUnixTimeMilliseconds(0x0200_0000_0001)));
        Assert.Matches(
            "^DC0280EE3600000000000100000000020000.{16}76$", Convert.ToHexString(await _table.Client.GetAsync(Stored)));
    }

    [Theory]
    [InlineData("")]
    [InlineData("74657874")]
    [InlineData("DC0376")]
    [InlineData("DC0280EE36")]
    [InlineData("DC02FFFFFFFFFFFFFF7F0000000000000000000000000000000076")]
    public async Task A_value_in_another_format_is_a_miss_and_a_warning(string hex)
    {
        await _table.Client.SetAsync(Stored, Convert.FromHexString(hex));
        Assert.Null(await _cache.GetAsync(_key));
        Assert.Contains(_log.Lines, line => line.StartsWith("Warning: A value under the cache's", StringComparison.Ordinal));
        Assert.True(await _table.Client.ContainsAsync(Stored));
    }

    [Fact]
    public async Task A_prefix_keeps_caches_apart()
    {
        using ServiceProvider other = NewCache(options => options.KeyPrefix = "shop:");
        await other.GetRequiredService<IDistributedCache>().SetStringAsync(_key, "v");
        Assert.True(await _table.Client.ContainsAsync("shop:" + _key));
        Assert.Null(await _cache.GetAsync(_key));
    }

    [Fact]
    public async Task The_longest_life_limits_fixed_entries_and_tag_markers_outlive_them()
    {
        using ServiceProvider limited = NewCache(options => options.MaxLifetime = 2 * Hour);
        var cache = limited.GetRequiredService<IDistributedCache>();
        (string Key, DistributedCacheEntryOptions Options, int Hours)[] entries =
        [
            (_key, new(), 2),
            (_key, new() { AbsoluteExpirationRelativeToNow = Hour }, 1),
            (_key, new() { AbsoluteExpirationRelativeToNow = 3 * Hour }, 2),
            (_key, new() { SlidingExpiration = 3 * Hour }, 3),
            ("__MSFT_HCT__" + _key, new() { AbsoluteExpirationRelativeToNow = TimeSpan.FromDays(1000) }, 4),
        ];
        foreach ((string key, DistributedCacheEntryOptions options, int hours) in entries)
        {
            DateTimeOffset before = DateTimeOffset.UtcNow;
            await cache.SetAsync(key, new byte[8], options);
            await _table.AssertTtlAsync("cache:" + key, hours * Hour, before);
        }
    }

    [Fact]
    public async Task A_tag_marker_never_goes_back()
    {
        await _cache.SetAsync("__MSFT_HCT__" + _key, [0, 1, 0, 0, 0, 0, 0, 0]);
        await _cache.SetAsync("__MSFT_HCT__" + _key, [9, 0, 0, 0, 0, 0, 0, 0]);
        Assert.Equal([0, 1, 0, 0, 0, 0, 0, 0], await _cache.GetAsync("__MSFT_HCT__" + _key));
    }

    [Fact]
    public async Task A_value_that_is_too_large_takes_the_older_one_away()
    {
        await _cache.SetStringAsync(_key, "old");
        await Assert.ThrowsAsync<ArgumentException>("value", () => _cache.SetAsync(_key, new byte[16 << 20]));
        Assert.False(await _table.Client.ContainsAsync(Stored));
    }

    [Fact]
    public async Task Bad_arguments_are_refused_and_store_nothing()
    {
        Assert.Throws<ArgumentNullException>("key", () => _cache.Get(null));
        Assert.Throws<ArgumentNullException>("value", () => _cache.Set(_key, (byte[])null, new()));
        Assert.Throws<ArgumentNullException>("options", () => _cache.Set(_key, [1], null));
        Assert.Throws<ArgumentNullException>("destination", () => _cache.TryGet(_key, null));
        Assert.Throws<ArgumentException>("key", () => _cache.Remove(new string('k', 8192)));
        Assert.Throws<ArgumentException>("value", () => _cache.Set(_key, new byte[(16 << 20) - 1], new()));
        Assert.Throws<ArgumentOutOfRangeException>(
            () => _cache.Set(_key, [1], new() { AbsoluteExpiration = _clock.GetUtcNow() }));
        await Assert.ThrowsAnyAsync<OperationCanceledException>(
            () => _cache.SetAsync(_key, [1], new(), new CancellationToken(true)));
        Assert.False(await _table.Client.ContainsAsync(Stored));
    }

    private ServiceProvider NewCache(Action<DistCuckooCacheOptions> configure = null) => new ServiceCollection()
        .AddSingleton(_table.Client).AddDistCuckooCache(NeverTimeOut).AddDistCuckooCache(options => configure?.Invoke(options))
        .BuildServiceProvider();
}
