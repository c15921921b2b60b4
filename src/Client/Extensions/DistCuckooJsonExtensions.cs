using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace DistCuckoo;

/// <summary>
/// Values as JSON, with System.Text.Json's defaults, other options, or a source-generated contract. An absent key reads as
/// the type's default, so ask for <c>int?</c> and not <c>int</c> to tell it from 0.
/// </summary>
[SuppressMessage("ApiDesign", "RS0026", Justification = "One overload of each pair requires a JsonTypeInfo.")]
public static class DistCuckooJsonExtensions
{
    private const string Reflects = "It finds the JSON contract by reflection. Use the overload that takes a JsonTypeInfo.";

    /// <summary>Returns the key's value read as JSON, or the type's default if the key is absent.</summary>
    /// <exception cref="InvalidValueException">The value is not JSON of this type.</exception>
    public static async ValueTask<T?> GetJsonAsync<T>(
        this IDistCuckooClient table, Key key, JsonTypeInfo<T> typeInfo, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(typeInfo);
        return Decode(await table.GetAsync(key, cancellationToken).ConfigureAwait(false), typeInfo);
    }

    /// <inheritdoc cref="GetJsonAsync{T}(IDistCuckooClient, Key, JsonTypeInfo{T}, CancellationToken)"/>
    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    public static ValueTask<T?> GetJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        JsonSerializerOptions? options = null,
        CancellationToken cancellationToken = default) =>
        table.GetJsonAsync(key, Contract<T>(options), cancellationToken);

    /// <summary>Stores a value as JSON.</summary>
    public static ValueTask SetJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        T value,
        JsonTypeInfo<T> typeInfo,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.SetAsync(key, JsonSerializer.SerializeToUtf8Bytes(value, typeInfo), ttl, cancellationToken);

    /// <summary>Stores a value as JSON.</summary>
    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    public static ValueTask SetJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        T value,
        TimeSpan? ttl = null,
        JsonSerializerOptions? options = null,
        CancellationToken cancellationToken = default) =>
        table.SetJsonAsync(key, value, Contract<T>(options), ttl, cancellationToken);

    /// <summary>Stores a value as JSON if the key is absent, and returns whether it did.</summary>
    public static ValueTask<bool> TryAddJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        T value,
        JsonTypeInfo<T> typeInfo,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.TryAddAsync(key, JsonSerializer.SerializeToUtf8Bytes(value, typeInfo), ttl, cancellationToken);

    /// <summary>Stores a value as JSON if the key is absent, and returns whether it did.</summary>
    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    public static ValueTask<bool> TryAddJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        T value,
        TimeSpan? ttl = null,
        JsonSerializerOptions? options = null,
        CancellationToken cancellationToken = default) =>
        table.TryAddJsonAsync(key, value, Contract<T>(options), ttl, cancellationToken);

    /// <summary>
    /// Does what <see cref="DistCuckooUpdateExtensions.UpdateAsync"/> does, on JSON. For an absent key,
    /// <paramref name="update"/> gets the type's default.
    /// </summary>
    /// <exception cref="InvalidValueException">The value is not JSON of this type.</exception>
    /// <exception cref="OutcomeUnknownException">The update may have been applied, once. It is not tried again.</exception>
    public static ValueTask<T> UpdateJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        Func<T?, T> update,
        JsonTypeInfo<T> typeInfo,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(typeInfo);
        return table.UpdateAsync(
            key,
            stored => Decode(stored, typeInfo),
            update,
            value => JsonSerializer.SerializeToUtf8Bytes(value, typeInfo),
            ttl,
            cancellationToken);
    }

    /// <inheritdoc cref="UpdateJsonAsync{T}(IDistCuckooClient, Key, Func{T, T}, JsonTypeInfo{T}, TimeSpan?, CancellationToken)"/>
    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    public static ValueTask<T> UpdateJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        Func<T?, T> update,
        TimeSpan? ttl = null,
        JsonSerializerOptions? options = null,
        CancellationToken cancellationToken = default) =>
        table.UpdateJsonAsync(key, update, Contract<T>(options), ttl, cancellationToken);

    /// <summary>Returns the key's value read as JSON with its expiry, or null if the key is absent.</summary>
    /// <exception cref="InvalidValueException">The value is not JSON of this type.</exception>
    public static async ValueTask<TableEntry<T?>?> GetJsonEntryAsync<T>(
        this IDistCuckooClient table, Key key, JsonTypeInfo<T> typeInfo, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(typeInfo);
        return await table.GetEntryAsync(key, cancellationToken).ConfigureAwait(false) is { } entry
            ? new(key, Decode(entry.Value.ToArray(), typeInfo), entry.ExpiresAt)
            : null;
    }

    /// <inheritdoc cref="GetJsonEntryAsync{T}(IDistCuckooClient, Key, JsonTypeInfo{T}, CancellationToken)"/>
    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    public static ValueTask<TableEntry<T?>?> GetJsonEntryAsync<T>(
        this IDistCuckooClient table,
        Key key,
        JsonSerializerOptions? options = null,
        CancellationToken cancellationToken = default) =>
        table.GetJsonEntryAsync(key, Contract<T>(options), cancellationToken);

    /// <summary>Stores a value as JSON, and returns the one that it replaced. It is atomic.</summary>
    /// <exception cref="InvalidValueException">The old value is not JSON of this type. It stays.</exception>
    public static ValueTask<T?> GetAndSetJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        T value,
        JsonTypeInfo<T> typeInfo,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.GetAndSetAsync(
            key, old => Decode(old, typeInfo), JsonSerializer.SerializeToUtf8Bytes(value, typeInfo), ttl, cancellationToken);

    /// <inheritdoc cref="GetAndSetJsonAsync{T}(IDistCuckooClient, Key, T, JsonTypeInfo{T}, TimeSpan?, CancellationToken)"/>
    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    public static ValueTask<T?> GetAndSetJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        T value,
        TimeSpan? ttl = null,
        JsonSerializerOptions? options = null,
        CancellationToken cancellationToken = default) =>
        table.GetAndSetJsonAsync(key, value, Contract<T>(options), ttl, cancellationToken);

    /// <summary>Removes the key, and returns its value read as JSON. Of several callers, one gets the value.</summary>
    /// <exception cref="InvalidValueException">The value is not JSON of this type. It stays.</exception>
    public static ValueTask<T?> GetAndDeleteJsonAsync<T>(
        this IDistCuckooClient table, Key key, JsonTypeInfo<T> typeInfo, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(typeInfo);
        return table.GetAndDeleteAsync(key, stored => Decode(stored, typeInfo), cancellationToken);
    }

    /// <inheritdoc cref="GetAndDeleteJsonAsync{T}(IDistCuckooClient, Key, JsonTypeInfo{T}, CancellationToken)"/>
    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    public static ValueTask<T?> GetAndDeleteJsonAsync<T>(
        this IDistCuckooClient table,
        Key key,
        JsonSerializerOptions? options = null,
        CancellationToken cancellationToken = default) =>
        table.GetAndDeleteJsonAsync(key, Contract<T>(options), cancellationToken);

    [RequiresUnreferencedCode(Reflects), RequiresDynamicCode(Reflects)]
    private static JsonTypeInfo<T> Contract<T>(JsonSerializerOptions? options)
    {
        options ??= JsonSerializerOptions.Default;
        options.MakeReadOnly(populateMissingResolver: true);
        return (JsonTypeInfo<T>)options.GetTypeInfo(typeof(T));
    }

    private static T? Decode<T>(byte[]? value, JsonTypeInfo<T> typeInfo)
    {
        try
        {
            return value is null ? default : JsonSerializer.Deserialize(value, typeInfo);
        }
        catch (JsonException error)
        {
            throw new InvalidValueException($"The value is not JSON of type {typeof(T).Name}.", error);
        }
    }
}
