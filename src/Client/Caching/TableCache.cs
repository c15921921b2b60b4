using System.Buffers;
using DistCuckoo.Diagnostics;
using DistCuckoo.Threading;
using Microsoft.Extensions.Caching.Distributed;

namespace DistCuckoo.Caching;

/// <summary>
/// The distributed cache. The table's own expiry ends every entry. Each call is one round trip, except that reading a
/// sliding entry takes a second, which moves its expiry.
/// </summary>
internal sealed class TableCache : IBufferDistributedCache
{
    private readonly DistCuckooClient _client;
    private readonly TimeProvider _clock;
    private readonly string _prefix;
    private readonly TimeSpan? _maxLifetime;
    private readonly Outages _outages;
    private readonly TagMarkers _tags;
    private readonly Repairs _repairs;

    public TableCache(DistCuckooClient client, DistCuckooCacheOptions options, TimeProvider clock)
    {
        (_client, _clock, _prefix, _maxLifetime) = (client, clock, options.KeyPrefix, options.MaxLifetime);
        _outages = new Outages(client, options.Timeout);
        _tags = new TagMarkers(client, options.KeyPrefix);
        _repairs = new Repairs(client);
    }

    public byte[]? Get(string key) => BlockingCall.Run(() => GetAsync(key));

    public async Task<byte[]?> GetAsync(string key, CancellationToken token = default) =>
        (await UseAsync(key, mustSlide: false, token).ConfigureAwait(false))?.ToArray();

    public bool TryGet(string key, IBufferWriter<byte> destination) =>
        BlockingCall.Run(() => TryGetAsync(key, destination).AsTask());

    public async ValueTask<bool> TryGetAsync(string key, IBufferWriter<byte> destination, CancellationToken token = default)
    {
        ArgumentNullException.ThrowIfNull(destination);
        if (await UseAsync(key, mustSlide: false, token).ConfigureAwait(false) is not { } value)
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
        return new(StoreAsync(KeyOf(key), TagMarkers.IsMarker(key), value, options, token));
    }

    public void Refresh(string key) => BlockingCall.Run(() => RefreshAsync(key));

    public Task RefreshAsync(string key, CancellationToken token = default) => UseAsync(key, mustSlide: true, token);

    public void Remove(string key) => BlockingCall.Run(() => RemoveAsync(key));

    public Task RemoveAsync(string key, CancellationToken token = default)
    {
        Key stored = KeyOf(key);
        return WriteAsync(stored, 0, () => DeleteAsync(stored), () => DeleteAsync(stored), token);
    }

    private Key KeyOf(string key)
    {
        Key stored = _prefix + (key ?? throw new ArgumentNullException(nameof(key)));
        Arguments.CheckKey(stored, nameof(key));
        return stored;
    }

    private Task<bool> DeleteAsync(Key key) => _client.DeleteAsync(key).AsTask();

    private async Task StoreAsync(
        Key key, bool isMarker, ReadOnlySequence<byte> value, DistributedCacheEntryOptions options, CancellationToken token)
    {
        CacheHeader header;
        TimeSpan? ttl;
        byte[] entry;
        try
        {
            (header, ttl) = CacheHeader.For(options, _clock.GetUtcNow());
            entry = header.Wrap(value);
        }
        catch (ArgumentException)
        {
            // A value that is too large, or already out of date, still makes the older one wrong.
            await WriteAsync(key, 0, () => DeleteAsync(key), () => DeleteAsync(key), token)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        if (isMarker && TagMarkers.MomentOf(entry) is not null)
        {
            // An entry dates from before its factory ran, so it can be stored some time after the marker that ends it.
            ttl = ttl / 2 < _maxLifetime ? ttl : _maxLifetime * 2 ?? ttl;
            await WriteAsync(key, 0, MarkAsync, MarkAsync, token).ConfigureAwait(false);
        }
        else
        {
            ttl = header.Slides || ttl < _maxLifetime ? ttl : _maxLifetime ?? ttl;
            await WriteAsync(key, entry.Length, SetAsync, () => DeleteAsync(key), token).ConfigureAwait(false);
        }

        Task MarkAsync() => _tags.WriteAsync(key, entry, ttl);

        Task SetAsync() => _client.SetAsync(key, entry, ttl, CancellationToken.None).AsTask();
    }

    /// <summary>The write runs on when its caller stops waiting, because only its end tells whether a repair is needed.</summary>
    private Task WriteAsync(Key key, int bytes, Func<Task> write, Func<Task> repair, CancellationToken token)
    {
        return token.IsCancellationRequested
            ? Task.FromCanceled(token)
            : _outages.WaitAsync(_repairs.GuardAsync(key, StartAsync, repair), key, isWrite: true, bytes, token);

        Task StartAsync()
        {
            _outages.ThrowIfAway(key, isWrite: true);
            return write();
        }
    }

    /// <summary>Returns the caller's bytes, or null for a miss, and slides the entry if it is one that slides.</summary>
    private async Task<ReadOnlyMemory<byte>?> UseAsync(string key, bool mustSlide, CancellationToken token)
    {
        Key stored = KeyOf(key);
        _outages.ThrowIfAway(stored, isWrite: false);
        bool isMarker = TagMarkers.IsMarker(key);
        bool isOutdated = !isMarker && _repairs.IsDue(stored);
        Task<byte[]?> read = isMarker ? _tags.ReadAsync(stored, token) : _client.GetAsync(stored, token).AsTask();
        await _outages.WaitAsync(read, stored, isWrite: false, bytes: 0, token).ConfigureAwait(false);
        if (isOutdated || read.Result is not { } entry)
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

            try
            {
                // It does nothing if the entry was replaced, removed or expired after the read, which was right when it was made.
                _outages.ThrowIfAway(stored, isWrite: true);
                Task slide = _client.ExpireIfPrefixAsync(stored, entry.AsMemory(0, header.Length), ttl, token);
                await _outages.WaitAsync(slide, stored, isWrite: true, bytes: 0, token).ConfigureAwait(false);
            }
            catch (DistCuckooException) when (!mustSlide)
            {
                // The value is right all the same.
            }
        }

        return entry.AsMemory(header.Length);
    }
}
