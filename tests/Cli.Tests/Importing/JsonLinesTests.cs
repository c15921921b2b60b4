using System.Text;
using DistCuckoo.Cli.Exporting;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Tests.Importing;

public class JsonLinesTests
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
    [InlineData("""{"key":"b","value":"2"} x""", "not valid JSON")]
    [InlineData("""[{"key":"b","value":"2"}]""", "jq -c")]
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

    private static byte[] Export(params TableEntry[] entries)
    {
        using var file = new MemoryStream();
        using var writer = new JsonLinesWriter(file);
        Array.ForEach(entries, entry => writer.Write(entry));
        writer.Flush();
        return file.ToArray();
    }
}
