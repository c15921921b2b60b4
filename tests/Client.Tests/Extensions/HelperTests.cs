using System.Text.Json;
using System.Text.Json.Serialization;

namespace DistCuckoo.Client.Tests.Extensions;

public sealed record Cart(string Owner, int Items);

[JsonSerializable(typeof(Cart))]
internal sealed partial class CartJson : JsonSerializerContext;

public sealed class HelperTests(SharedTable shared)
{
    private readonly IDistCuckooClient _table = shared.Client;
    private readonly string _key = NewKey();

    [Fact]
    public async Task Strings_are_utf8()
    {
        Assert.Null(await _table.GetStringAsync(_key));
        Assert.True(await _table.TryAddAsync(_key, ""));
        Assert.False(await _table.TryAddAsync(_key, "other"));
        Assert.Equal("", await _table.GetStringAsync(_key));

        await _table.SetAsync(_key, "\uFEFFgök\0🐦");
        Assert.Equal(Bytes("\uFEFFgök\0🐦"), await _table.GetAsync(_key));
        Assert.False(await _table.CompareAndSetAsync(_key, "gök", "new"));
        Assert.True(await _table.CompareAndSetAsync(_key, await _table.GetStringAsync(_key), "new"));
        Assert.Equal("new!", await _table.UpdateStringAsync(_key, text => text + "!"));
    }

    [Fact]
    public async Task Text_that_would_not_survive_is_refused_both_ways()
    {
        await Assert.ThrowsAnyAsync<ArgumentException>(async () => await _table.SetAsync(_key, "\ud800"));
        await Assert.ThrowsAsync<ArgumentNullException>("value", async () => await _table.SetAsync(_key, (string)null));
        Assert.False(await _table.ContainsAsync(_key));

        await _table.SetAsync(_key, new byte[] { 0xFF });
        await Assert.ThrowsAsync<InvalidValueException>(async () => await _table.GetStringAsync(_key));
        await Assert.ThrowsAsync<InvalidValueException>(async () => await _table.UpdateStringAsync(_key, text => text));
    }

    [Fact]
    public async Task Json_takes_defaults_options_or_a_contract()
    {
        var cart = new Cart("ann", 1);
        Assert.Null(await _table.GetJsonAsync<Cart>(_key));
        Assert.Null(await _table.GetJsonAsync<int?>(_key));
        Assert.True(await _table.TryAddJsonAsync(_key, cart));
        Assert.False(await _table.TryAddJsonAsync(_key, cart, CartJson.Default.Cart));
        Assert.Equal("""{"Owner":"ann","Items":1}""", await _table.GetStringAsync(_key));
        Assert.Equal(cart, await _table.GetJsonAsync(_key, CartJson.Default.Cart));

        var options = new JsonSerializerOptions { PropertyNamingPolicy = JsonNamingPolicy.CamelCase };
        await _table.SetJsonAsync(_key, cart, options: options);
        await _table.UpdateJsonAsync<Cart>(_key, old => old with { Items = old.Items + 1 }, options: options);
        Assert.Equal("""{"owner":"ann","items":2}""", await _table.GetStringAsync(_key));
        Assert.Equal(new Cart("ann", 2), await _table.GetJsonAsync<Cart>(_key, options));
    }

    [Theory]
    [InlineData("")]
    [InlineData("secret")]
    [InlineData("""{"Items":"secret"}""")]
    public async Task A_value_that_is_not_such_json_is_named_but_not_shown(string stored)
    {
        await _table.SetAsync(_key, stored);
        var error = await Assert.ThrowsAsync<InvalidValueException>(async () => await _table.GetJsonAsync<Cart>(_key));
        Assert.Equal("The value is not JSON of type Cart.", error.Message);
        Assert.IsAssignableFrom<JsonException>(error.InnerException);
    }

    [Fact]
    public async Task Every_helper_passes_on_its_time_to_live_and_its_token()
    {
        Func<CancellationToken, Task>[] adds =
        [
            token => _table.TryAddAsync(_key, "1", Hour, token).AsTask(),
            token => _table.TryAddJsonAsync(_key, 1, Hour, null, token).AsTask(),
            token => _table.UpdateJsonAsync<int>(_key, number => number + 1, Hour, null, token).AsTask(),
        ];
        Func<CancellationToken, Task>[] replacements =
        [
            token => _table.SetAsync(_key, "1", Hour, token).AsTask(),
            token => _table.CompareAndSetAsync(_key, "0", "1", Hour, token).AsTask(),
            token => _table.SetJsonAsync(_key, 1, Hour, null, token).AsTask(),
            token => _table.UpdateStringAsync(_key, _ => "1", Hour, token).AsTask(),
            token => _table.UpdateAsync(_key, _ => Bytes("1"), Hour, token).AsTask(),
        ];
        foreach (Func<CancellationToken, Task> write in adds.Concat(replacements))
        {
            await (adds.Contains(write) ? _table.DeleteAsync(_key).AsTask() : _table.SetAsync(_key, "0").AsTask());
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => write(new CancellationToken(true)));
            DateTimeOffset before = DateTimeOffset.UtcNow;
            await write(default);
            Assert.Equal("1", await _table.GetStringAsync(_key));
            await shared.AssertTtlAsync(_key, Hour, before);
        }
    }

    [Fact]
    public async Task No_helper_captures_a_call_that_passes_bytes()
    {
        await _table.SetAsync(_key, Bytes("a"), null);
        Assert.True(await _table.CompareAndSetAsync(_key, Bytes("a").AsMemory(), default));
        Assert.False(await _table.TryAddAsync(Bytes(_key), null, cancellationToken: default));
        await _table.SetAsync(_key, ReadOnlyMemory<byte>.Empty, Hour, default);
        Assert.Empty(await _table.GetAsync(_key, default));
    }
}
