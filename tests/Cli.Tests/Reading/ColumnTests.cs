using System.Text;
using DistCuckoo.Cli.Output;
using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Tests.Reading;

public class ColumnTests
{
    private static readonly DateTimeOffset Noon = new(2030, 1, 31, 12, 0, 0, TimeSpan.Zero);

    [Fact]
    public void Columns_named_key_and_value_are_taken_from_among_others()
    {
        var parsed = Parsed.Of("comment,Value,Key\nold,1,a\n,2,b\n");
        Assert.Equal("a=1|b=2", parsed.Entries);
        Assert.Contains("left out 'comment'", parsed.Notes);
    }

    [Fact]
    public void A_delimiter_that_ends_only_some_rows_is_not_dropped_unasked()
    {
        const string Ragged = "key,value\na,1\nb,dear Ann,\n";
        Assert.Contains("line 3. It ends in a delimiter", Parsed.Of(Ragged).Error);
        Assert.Equal("a=1|b=dear Ann", Parsed.Of(Ragged, new() { Key = "1", Value = "2" }).Entries);
        Assert.Contains("delimiters that end a row", Parsed.Of("key,value\nb,dear Ann,\n").Notes);
    }

    [Fact]
    public void A_space_after_every_delimiter_is_a_question()
    {
        const string Spaced = "key, value\na, 007\n";
        Assert.Contains("--trim to remove it, --no-trim to keep it", Parsed.Of(Spaced).Error);
        Assert.Equal("a=007", Parsed.Of(Spaced, new() { Trim = true }).Entries);
        Assert.Equal("a= 007", Parsed.Of(Spaced, new() { Trim = false }).Entries);
    }

    [Theory]
    [InlineData("key,value\na,1\nb ,2\n", "Spaces around a field, as on line 3, are kept")]
    [InlineData("name,id\nAnn,1\n", "For the reverse, pass --key 2")]
    [InlineData("key,value\na,1\nTotal,1\n", "Line 3 could be a row of totals")]
    [InlineData("name,note|id\nAnn,x|1\n", "--delimiter '|'")]
    public void What_is_kept_as_it_stands_but_may_not_be_meant_gets_a_note(string text, string note) =>
        Assert.Contains(note, Parsed.Of(text, new() { HasHeader = true }).Notes);

    [Fact]
    public void With_an_equals_sign_as_the_delimiter_the_value_keeps_its_own() => Assert.Equal(
        "A=YQ==|B=1|C=x=y", Parsed.Of("A=YQ==\nB=1\nC=x=y\n", Parsed.NoHeader with { Delimiter = '=' }).Entries);

    [Theory]
    [InlineData("key,value,expiresAt", false)]
    [InlineData("key,value,expiresAt", true)]
    [InlineData("id,name,EXPIRESAT", false)]
    public void The_column_that_export_writes_is_the_expiry(string header, bool chosen)
    {
        ImportOptions options = chosen ? new() { Key = "key", Value = "value" } : new();
        var parsed = Parsed.Of($"{header}\na,x,2030-01-31T13:00:00+01:00\nb,y,\n", options);
        Assert.Equal("a=x|b=y", parsed.Entries);
        Assert.Equal([Noon, null], parsed.Rows.Select(row => row.Entry.ExpiresAt));
    }

    [Fact]
    public void A_column_that_could_be_the_expiry_is_a_question()
    {
        const string Sessions = "key,value,TTL\na,x,3600\nb,y,-1\n";
        Assert.Contains("Name it with --expires, or pass --expires none", Parsed.Of(Sessions).Error);
        Assert.Contains("--expiry-format", Parsed.Of(Sessions, new() { Expires = "ttl" }).Error);
        Assert.Contains("never expire", Parsed.Of(Sessions, new() { Key = "key", Value = "value" }).Notes);
        Assert.Equal([null, null], Parsed.Of(Sessions, new() { Expires = "none" }).Rows.Select(row => row.Entry.ExpiresAt));

        DateTimeOffset before = DateTimeOffset.UtcNow.AddSeconds(-1);
        var parsed = Parsed.Of(Sessions, new() { Expires = "ttl", ExpiryFormat = ExpiryFormat.TimeToLive });
        Assert.InRange(parsed.Rows[0].Entry.ExpiresAt.Value.AddHours(-1), before, DateTimeOffset.UtcNow);
        Assert.Null(parsed.Rows[1].Entry.ExpiresAt);
    }

    [Theory]
    [InlineData("expiresAt", false)]
    [InlineData("expiresAt", true)]
    [InlineData("valid_until", false)]
    public void A_second_column_that_could_be_the_expiry_or_the_value_is_a_question(string name, bool isKeyChosen)
    {
        string text = $"key,{name}\na,2030-01-31T12:00:00Z\n";
        ImportOptions options = new() { Key = isKeyChosen ? "key" : null };
        Assert.Contains("Name it with --expires, or with --value", Parsed.Of(text, options).Error);
        Assert.Equal("a=2030-01-31T12:00:00Z", Parsed.Of(text, options with { Value = name }).Entries);
        var expiring = Parsed.Of(text, options with { Expires = name });
        Assert.Equal(("a=", Noon), (expiring.Entries, expiring.Rows[0].Entry.ExpiresAt));
    }

    [Theory]
    [InlineData("2030-01-31 12:00", nameof(ExpiryFormat.Utc))]
    [InlineData("1896091200", nameof(ExpiryFormat.UnixSeconds))]
    [InlineData("1896091200000", nameof(ExpiryFormat.UnixMilliseconds))]
    public void A_zone_or_a_unit_must_be_given(string time, string format)
    {
        string text = $"key,value,expiresAt\na,x,{time}\n";
        Assert.Contains("line 2. Its expiry", Parsed.Of(text).Error);
        Assert.Equal(Noon, Parsed.Of(text, new() { ExpiryFormat = Enum.Parse<ExpiryFormat>(format) }).Rows[0].Entry.ExpiresAt);
    }

    [Theory]
    [InlineData("01/02/2030", nameof(ExpiryFormat.Utc))]
    [InlineData("0", nameof(ExpiryFormat.TimeToLive))]
    [InlineData("1896091200000", nameof(ExpiryFormat.UnixSeconds))]
    public void An_unclear_expiry_is_a_bad_row(string time, string format) => Assert.Contains(
        $"'{time}' is not",
        Parsed.Of($"key,value,expiresAt\na,x,{time}\n", new() { ExpiryFormat = Enum.Parse<ExpiryFormat>(format) }).Error);

    [Fact]
    public void What_PostgreSQL_copies_out_is_decoded_when_asked_and_never_passes_unremarked()
    {
        const string Copy = "key\tvalue\ndir\tD:\\\\x\nverse\ta\\nb\n";
        const string WithNull = Copy + "void\t\\N\n";
        ImportOptions escaped = new() { Escaped = true };
        Assert.Contains("pass --escaped", Parsed.Of(Copy).Notes);
        Assert.Contains("pass --escaped", Parsed.Of(WithNull).Error);
        Assert.EndsWith(@"void=\N", Parsed.Of(WithNull, new() { Format = ImportFormat.Tsv }).Entries);
        Assert.Contains("line 4. Its value is null. Pass --nulls", Parsed.Of(WithNull, escaped).Error);
        Assert.Equal("dir=D:\\x|verse=a\nb", Parsed.Of(WithNull, escaped with { Nulls = NullValues.Skip }).Entries);
        Assert.EndsWith("|void=", Parsed.Of(WithNull, escaped with { Nulls = NullValues.Empty }).Entries);
    }

    [Fact]
    public void Any_bytes_that_scan_prints_come_back()
    {
        var random = new Random(3);
        byte[][] pieces = [[0xff], [0], [0xc2], .. "a, \"\\N\t\r\n\u009b\u202eé".Select(c => Encoding.UTF8.GetBytes($"{c}"))];
        (byte[] Key, byte[] Value)[] entries = [.. Enumerable.Range(0, 3000).Select(_ => (Bytes(), Bytes()))];
        var parsed = Parsed.Of(
            string.Concat(entries.Select(entry => $"{SafeText.OfData(entry.Key)}\t{SafeText.OfData(entry.Value)}\n")),
            Parsed.NoHeader with { Escaped = true });
        Assert.Equal(entries.Select(entry => entry.Key), parsed.Rows.Select(row => row.Entry.Key.ToArray()));
        Assert.Equal(entries.Select(entry => entry.Value), parsed.Rows.Select(row => row.Entry.Value.ToArray()));

        byte[] Bytes() => [.. random.GetItems(pieces, random.Next(5)).SelectMany(piece => piece)];
    }
}
