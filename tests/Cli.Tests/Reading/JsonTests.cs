using System.Text;
using DistCuckoo.Cli.Exporting;
using DistCuckoo.Cli.Reading;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Tests.Reading;

public class JsonTests
{
    [Fact]
    public void The_export_format_is_as_documented() => Assert.Equal(
        """
        {"key":"café <&>","value":"a\n\u001B\u007F\u009B"}
        {"keyBase64":"/w==","valueBase64":"gA==","expiresAt":"2030-01-31T11:00:00.007Z"}

        """,
        Encoding.UTF8.GetString(Export(
            new TableEntry("café <&>", "a\n\u001b\u007f\u009b"u8.ToArray()),
            new TableEntry(
                new byte[] { 0xff }, new byte[] { 0x80 }, new DateTimeOffset(2030, 1, 31, 12, 0, 0, 7, TimeSpan.FromHours(1))))));

    [Fact]
    public void Any_bytes_and_expiry_come_back()
    {
        var random = new Random(2);
        TableEntry[] entries =
        [
            new("", default),
            new(
                new byte[Limits.KeyBytes],
                new byte[Limits.ValueBytes],
                DateTimeOffset.FromUnixTimeMilliseconds(Limits.LatestExpiry)),
            .. Enumerable.Range(0, 5000).Select(i => new TableEntry(
                Bytes(),
                Bytes(),
                i % 2 == 0 ? null : DateTimeOffset.FromUnixTimeMilliseconds(random.NextInt64(Limits.LatestExpiry)))),
        ];
        var parsed = Parsed.Of(Export(entries));
        Assert.Null(parsed.Error);
        Assert.Equal(entries, parsed.Rows.Select(row => row.Entry), (written, read) =>
            written.Key == read.Key && written.Value.Span.SequenceEqual(read.Value.Span) && written.ExpiresAt == read.ExpiresAt);

        byte[] Bytes() => random.Next(2) == 0
            ? [.. Enumerable.Range(0, random.Next(8)).Select(_ => (byte)random.Next(256))]
            : Encoding.UTF8.GetBytes(
                string.Concat(random.GetItems(["a", "\"", "\\", "\r", "\0", "😀", "\uFEFF", "\u2028"], random.Next(8))));
    }

    [Theory]
    [InlineData("""{"Value":"1","KEY":"a","expiresAt":null}""", "a=1")]
    [InlineData("""{"key":7,"value":1.50}""", "7=1.50")]
    [InlineData("""{"key":"a","value":{"x": [1, true]}}""", """a={"x": [1, true]}""")]
    [InlineData("\n{\"key\":\"a\",\"value\":\"\"}\r\n \r\n\uFEFF{\"key\":\"b\",\"value\":\"\"}\r", "a=|b=")]
    public void Other_programs_spellings_are_read(string text, string entries) => Assert.Equal(entries, Parsed.Of(text).Entries);

    [Theory]
    [InlineData("2030-01-31T12:00:00Z")]
    [InlineData("2030-01-31 12:00:00.000000000Z")]
    [InlineData("2030-01-31T17:30:00+0530")]
    [InlineData("2030-01-31 07:00:00-05")]
    public void An_expiry_may_have_any_zone(string time) => Assert.Equal(
        new DateTimeOffset(2030, 1, 31, 12, 0, 0, TimeSpan.Zero),
        Assert.Single(Parsed.Of($$"""{"key":"a","value":"1","expiresAt":"{{time}}"}""").Rows).Entry.ExpiresAt);

    [Fact]
    public void Two_fields_of_any_objects_can_be_chosen() => Assert.Equal(
        "1=Ann", Parsed.Of("""{"id":1,"tags":{"name":"x"},"name":"Ann"}""", new() { Key = "id", Value = "name" }).Entries);

    [Theory]
    [InlineData("""{"key":"b","val""", "not valid JSON")]
    [InlineData("x", "not valid JSON")]
    [InlineData("""[["b","2"]]""", "must be an object")]
    [InlineData("""{"key":"b"}""", "no field 'value'")]
    [InlineData("""{"value":"2"}""", "no field 'key'")]
    [InlineData("""{"key":"b","value":null}""", "is null")]
    [InlineData("""{"key":"b","keyBase64":"Yg==","value":"2"}""", "two keys")]
    [InlineData("""{"key":"b","valueBase64":"!"}""", "not Base64")]
    [InlineData("""{"key":"\ud800","value":"2"}""", "surrogate")]
    [InlineData("""{"key":"b","value":"2","expires_at":"2030-01-01T00:00:00Z"}""", "unknown field 'expires_at'")]
    [InlineData("""{"key":"b","value":"2","expiresAt":"2030-01-01T00:00:00"}""", "with a zone")]
    [InlineData("""{"key":"b","value":"2","expiresAt":1900000000}""", "ISO 8601")]
    public void A_bad_line_is_named(string line, string cause)
    {
        var parsed = Parsed.Of("{\"key\":\"a\",\"value\":\"1\"}\r\n\r\n" + line);
        Assert.Single(parsed.Rows);
        Assert.Contains("line 3.", parsed.Error);
        Assert.Contains(cause, parsed.Error);
    }

    [Theory]
    [InlineData("""[{"key":"a","value":"1"},{"key":"b","value":{"x":2}}]""")]
    [InlineData("""{"key":"a","value":"1"}{"key":"b","value":{"x":2}}""")]
    [InlineData("[\r\n  {\r\n    \"key\": \"a\",\r\n    \"value\": 1\r\n  }\r\n]\r\n[{\"key\":\"b\",\"value\":{\"x\":2}},]")]
    [InlineData("""{"a":"1","b":{"x":2}}""")]
    [InlineData("{\n  \"\\u0061\" : 1, // why\n  \"b\": {\"x\":2}\n}\n// end")]
    public void An_array_a_stream_and_one_object_are_read(string text) =>
        Assert.Equal("""a=1|b={"x":2}""", Parsed.Of(text).Entries);

    [Fact]
    public void A_long_object_is_streamed_and_its_lines_are_counted()
    {
        string members = string.Concat(Enumerable.Range(0, 30_000).Select(i => $"\"k{i}\": {i},\r\n"));
        var parsed = Parsed.Of($"{{\r\n{members}\"key\": null}}");
        Assert.Equal(Enumerable.Range(0, 30_000).Select(i => $"k{i}={i}"), (parsed with { Error = null }).Entries.Split('|'));
        Assert.Contains("line 30002. Its value is null", parsed.Error);
    }

    [Theory]
    [InlineData("{\"id\":1,\"name\":\"Ann\"}\n{\"id\":2,\"name\":\"Ben\"}", "--key and --value")]
    [InlineData("""[{"id":1,"name":"Ann"}]""", "--key and --value")]
    [InlineData("""{"items":[{"key":"a","value":"1"}]}""", "--format object")]
    [InlineData("""{"lock":"Schloss","key":"Schlüssel"}""", "--format object")]
    [InlineData("""{"key":"a","value":"1","ttl":60}""", "--expires")]
    [InlineData("""["a","b"]""", "must be an object")]
    [InlineData("""[{"key":"a","value":"1"},""", "not valid JSON")]
    [InlineData("""[{"key":"a","value":"1"}""", "not valid JSON")]
    [InlineData("""{"a":"1",""", "not valid JSON")]
    public void An_unclear_shape_is_refused_with_what_settles_it(string text, string advice) =>
        Assert.Contains(advice, Parsed.Of(text).Error);

    [Fact]
    public void Options_settle_it()
    {
        const string Entry = """{"key":"a","value":"1","exp":5}""";
        Assert.Equal("key=a|value=1|exp=5", Parsed.Of(Entry, new() { Format = ImportFormat.JsonObject }).Entries);
        Assert.Equal("a=1", Parsed.Of(Entry, new() { Expires = "none" }).Entries);
        Assert.Equal(
            DateTimeOffset.UnixEpoch.AddSeconds(5),
            Parsed.Of(Entry, new() { Expires = "exp", ExpiryFormat = ExpiryFormat.UnixSeconds }).Rows[0].Entry.ExpiresAt);
        Assert.Contains("a field of no entry", Parsed.Of(Entry, new() { Expires = "epx" }).Error);
    }

    private static byte[] Export(params TableEntry[] entries)
    {
        using var file = new MemoryStream();
        using var writer = new JsonLinesWriter(file);
        Array.ForEach(entries, entry => writer.Write(entry));
        writer.Flush();
        return file.ToArray();
    }
}
