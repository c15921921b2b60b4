using System.Buffers;
using DistCuckoo.DependencyInjection;
using DistCuckoo.Diagnostics;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace DistCuckoo.Caching;

/// <summary>
/// The distributed cache. The table's own expiry ends every entry. Each call is one round trip, except that reading a
/// sliding entry takes a second, which moves its expiry.
/// </summary>
internal sealed class TableCache(IServiceProvider services, IOptions<DistCuckooCacheOptions> cacheOptions)
    : IBufferDistributedCache
{
    private readonly DistCuckooClient _client = HostedClient.Find(services);
    private readonly TimeProvider _clock = services.GetService<TimeProvider>() ?? TimeProvider.System;
    private readonly string _prefix = cacheOptions.Value.KeyPrefix;

    public byte[]? Get(string key) => BlockingCall.Run(() => GetAsync(key));

    public async Task<byte[]?> GetAsync(string key, CancellationToken token = default) =>
        (await UseAsync(key, token).ConfigureAwait(false))?.ToArray();

    public bool TryGet(string key, IBufferWriter<byte> destination) =>
        BlockingCall.Run(() => TryGetAsync(key, destination).AsTask());

    public async ValueTask<bool> TryGetAsync(string key, IBufferWriter<byte> destination, CancellationToken token = default)
    {
        ArgumentNullException.ThrowIfNull(destination);
        if (await UseAsync(key, token).ConfigureAwait(false) is not { } value)
        {
            return false;
        }

        destination.Write(value.Span);
        return true;
    }

    public void Set(string key, byte[] value, DistributedCacheEntryOptions options) =>
        BlockingCall.Run(() => SetAsync(key, value, options));

    public Task SetAsync(string key, byte[] value, DistributedCacheEntryOptions options, CancellationToken token = default)
    {
        ArgumentNullException.ThrowIfNull(value);
        return SetAsync(key, new ReadOnlySequence<byte>(value), options, token).AsTask();
    }

    public void Set(string key, ReadOnlySequence<byte> value, DistributedCacheEntryOptions options) =>
        BlockingCall.Run(() => SetAsync(key, value, options).AsTask());

    public ValueTask SetAsync(
        string key, ReadOnlySequence<byte> value, DistributedCacheEntryOptions options, CancellationToken token = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        (CacheHeader header, TimeSpan? ttl) = CacheHeader.For(options, _clock.GetUtcNow());
        return _client.SetAsync(KeyOf(key), header.Wrap(value), ttl, token);
    }

    public void Refresh(string key) => BlockingCall.Run(() => RefreshAsync(key));

    public Task RefreshAsync(string key, CancellationToken token = default) => UseAsync(key, token);

    public void Remove(string key) => BlockingCall.Run(() => RemoveAsync(key));

    public Task RemoveAsync(string key, CancellationToken token = default) => _client.DeleteAsync(KeyOf(key), token).AsTask();

    private Key KeyOf(string key) => _prefix + (key ?? throw new ArgumentNullException(nameof(key)));

    /// <summary>Returns the caller's bytes, or null for a miss, and slides the entry if it is one that slides.</summary>
    private async Task<ReadOnlyMemory<byte>?> UseAsync(string key, CancellationToken token)
    {
        Key stored = KeyOf(key);
        if (await _client.GetAsync(stored, token).ConfigureAwait(false) is not { } entry)
        {
            return null;
        }

        if (CacheHeader.Read(entry) is not { } header)
        {
            // A miss and not an error, so that services of two versions can share a cache during an upgrade.
            _client.Logger.ForeignCacheEntry();
            return null;
        }

        if (header.Slides)
        {
            if (header.TtlAfterUse(_clock.GetUtcNow()) is not { } ttl)
            {
                return null;
            }

            // False means that it was replaced, removed or expired after the read, which was right when it was made.
            _ = await _client.ExpireIfPrefixAsync(stored, entry.AsMemory(0, header.Length), ttl, token).ConfigureAwait(false);
        }

        return entry.AsMemory(header.Length);
    }
}
