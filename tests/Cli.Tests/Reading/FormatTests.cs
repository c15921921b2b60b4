using System.IO.Compression;
using System.Text;
using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Tests.Reading;

public class FormatTests
{
    [Theory]
    [InlineData("BZh91AY&SY\u00c1", "bzip2 -dc")]
    [InlineData("\u00fd7zXZ\0\0", "xz -dc")]
    [InlineData("(\u00b5/\u00fd", "zstd -dc")]
    [InlineData("REDIS0010\u00fa\tredis-ver", "Redis dump")]
    [InlineData("SQLite format 3\0", "SQLite database")]
    [InlineData("PAR1\u0015", "Parquet")]
    [InlineData("SET x 1\r\nSETEX y 60 2\r\n", "Redis commands")]
    [InlineData("*3\r\n$3\r\nSET\r\n$1\r\nx\r\n$1\r\n1\r\n", "Redis commands")]
    [InlineData("<?xml version=\"1.0\"?>\n<a/>\n", "XML")]
    [InlineData("--\n-- A dump\n\nINSERT INTO t VALUES ('a', 1);\n", "SQL")]
    [InlineData("db:\n  host: here\n  port: 1\n", "YAML")]
    public void Other_formats_are_refused_by_name(string bytes, string name) =>
        Assert.Contains(name, Parsed.Of(Encoding.Latin1.GetBytes(bytes), Parsed.NoHeader).Error);

    [Fact]
    public void Text_that_only_looks_like_one_is_read_with_a_format() => Assert.Equal(
        "SET x 1=", Parsed.Of("SET x 1\n", Parsed.NoHeader with { Format = ImportFormat.Lines }).Entries);

    [Fact]
    public void Gzip_is_known_by_its_content_and_the_rest_of_the_name_still_counts()
    {
        Assert.Equal("A=1|B=2", Parsed.Of([.. Pack("A=1\n"u8), .. Pack("B=2\n"u8)], name: "app.env.gz").Entries);
        Assert.Equal("é=1", Parsed.Of(Pack([0xff, 0xfe, .. Encoding.Unicode.GetBytes("key;value\r\né;1")])).Entries);
        Assert.Equal("a=1", Parsed.Of("""{"key":"a","value":"1"}""", name: "earlier-export.csv.gz").Entries);
    }

    [Fact]
    public void Gzip_that_is_cut_short_or_damaged_is_refused()
    {
        byte[] whole = Pack("key,value\na,1\nb,2\n"u8);
        for (int length = 2; length < whole.Length; length++)
        {
            Assert.Contains("damaged or cut short", Parsed.Of(whole[..length]).Error);
        }

        whole[^5] ^= 1;
        Assert.Contains("damaged or cut short", Parsed.Of(whole).Error);
    }

    [Fact]
    public void A_pipe_can_be_read_again()
    {
        using var input = new RereadableInput(new GZipStream(new MemoryStream(Pack("k,v\na,1"u8)), CompressionMode.Decompress));
        Assert.Equal("a=1", Parsed.Of(input).Entries);
        Assert.Equal("a=1", Parsed.Of(input.Rewind()).Entries);
    }

    [Theory]
    [InlineData("key,value\na,", 2)]
    [InlineData("a,", 1)]
    public void An_endless_line_is_refused_near_the_limit_on_a_value(string start, int line)
    {
        using var input = new Endless(Encoding.UTF8.GetBytes(start));
        Assert.Contains($"line {line}. It is longer than", Parsed.Of(input).Error);
        Assert.InRange(input.Given, 0, 70 << 20);
    }

    private static byte[] Pack(ReadOnlySpan<byte> bytes)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionMode.Compress))
        {
            gzip.Write(bytes);
        }

        return packed.ToArray();
    }

    private sealed class Endless(byte[] start) : SequentialStream
    {
        public long Given { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            buffer.Fill((byte)'x');
            start.AsSpan(0, Given == 0 ? start.Length : 0).CopyTo(buffer);
            Given += buffer.Length;
            return buffer.Length;
        }
    }
}
