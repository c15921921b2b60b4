using System.Text;

namespace DistCuckoo;

/// <summary>Values as UTF-8 text. A string with a lone surrogate is refused, because it would not come back as it was.</summary>
public static class DistCuckooStringExtensions
{
    /// <summary>Returns the key's value as text, or null if the key is absent.</summary>
    /// <exception cref="InvalidValueException">The value is not UTF-8.</exception>
    public static async ValueTask<string?> GetStringAsync(
        this IDistCuckooClient table, Key key, CancellationToken cancellationToken = default) =>
        Decode(await table.GetAsync(key, cancellationToken).ConfigureAwait(false));

    /// <summary>Returns the key's value as text with its expiry, or null if the key is absent.</summary>
    /// <exception cref="InvalidValueException">The value is not UTF-8.</exception>
    public static async ValueTask<TableEntry<string>?> GetStringEntryAsync(
        this IDistCuckooClient table, Key key, CancellationToken cancellationToken = default) =>
        await table.GetEntryAsync(key, cancellationToken).ConfigureAwait(false) is { } entry
            ? new(key, Decode(entry.Value.ToArray())!, entry.ExpiresAt)
            : null;

    /// <inheritdoc cref="IDistCuckooClient.SetAsync"/>
    public static ValueTask SetAsync(
        this IDistCuckooClient table,
        Key key,
        string value,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.SetAsync(key, Encode(value, nameof(value)), ttl, cancellationToken);

    /// <inheritdoc cref="IDistCuckooClient.TryAddAsync"/>
    public static ValueTask<bool> TryAddAsync(
        this IDistCuckooClient table,
        Key key,
        string value,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.TryAddAsync(key, Encode(value, nameof(value)), ttl, cancellationToken);

    /// <inheritdoc cref="IDistCuckooClient.CompareAndSetAsync"/>
    public static ValueTask<bool> CompareAndSetAsync(
        this IDistCuckooClient table,
        Key key,
        string expected,
        string value,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.CompareAndSetAsync(key, Encode(expected, nameof(expected)), Encode(value, nameof(value)), ttl, cancellationToken);

    /// <inheritdoc cref="IDistCuckooClient.CompareAndDeleteAsync"/>
    public static ValueTask<bool> CompareAndDeleteAsync(
        this IDistCuckooClient table, Key key, string expected, CancellationToken cancellationToken = default) =>
        table.CompareAndDeleteAsync(key, Encode(expected, nameof(expected)), cancellationToken);

    /// <inheritdoc cref="IDistCuckooClient.CompareAndExpireAsync"/>
    public static ValueTask<bool> CompareAndExpireAsync(
        this IDistCuckooClient table, Key key, string expected, TimeSpan? ttl, CancellationToken cancellationToken = default) =>
        table.CompareAndExpireAsync(key, Encode(expected, nameof(expected)), ttl, cancellationToken);

    /// <inheritdoc cref="DistCuckooUpdateExtensions.GetAndSetAsync"/>
    /// <exception cref="InvalidValueException">The old value is not UTF-8. It stays.</exception>
    public static ValueTask<string?> GetAndSetAsync(
        this IDistCuckooClient table,
        Key key,
        string value,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.GetAndSetAsync(key, Decode, Encode(value, nameof(value)), ttl, cancellationToken);

    /// <inheritdoc cref="DistCuckooUpdateExtensions.GetAndDeleteAsync"/>
    /// <exception cref="InvalidValueException">The value is not UTF-8. It stays.</exception>
    public static ValueTask<string?> GetAndDeleteStringAsync(
        this IDistCuckooClient table, Key key, CancellationToken cancellationToken = default) =>
        table.GetAndDeleteAsync(key, Decode, cancellationToken);

    /// <inheritdoc cref="DistCuckooUpdateExtensions.UpdateAsync"/>
    /// <exception cref="InvalidValueException">The value is not UTF-8.</exception>
    public static ValueTask<string> UpdateStringAsync(
        this IDistCuckooClient table,
        Key key,
        Func<string?, string> update,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.UpdateAsync(key, Decode, update, value => Encode(value, nameof(update)), ttl, cancellationToken);

    private static byte[] Encode(string text, string parameter) =>
        Key.StrictUtf8.GetBytes(text ?? throw new ArgumentNullException(parameter));

    private static string? Decode(byte[]? value)
    {
        try
        {
            return value is null ? null : Key.StrictUtf8.GetString(value);
        }
        catch (DecoderFallbackException)
        {
            throw new InvalidValueException("The value is not UTF-8 text. GetAsync returns its bytes.");
        }
    }
}
