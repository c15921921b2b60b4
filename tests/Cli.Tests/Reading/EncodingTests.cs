using System.Text;

namespace DistCuckoo.Cli.Tests.Reading;

public class EncodingTests
{
    private const string Table = "key,value\r\ncafé,\"a\nb\"\r\n日本,😀\r\n";

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16le", true)]
    [InlineData("utf-16be", true)]
    [InlineData("utf-32le", true)]
    [InlineData("utf-32be", true)]
    [InlineData("utf-16le", false)]
    [InlineData("utf-16be", false)]
    public void Unicode_needs_no_flag_even_when_it_arrives_a_byte_at_a_time(string name, bool marked)
    {
        var encoding = Encoding.GetEncoding(name);
        Assert.Equal("café=a\nb|日本=😀", Parsed.Of(Save(Table)).Entries);
        Assert.Equal("é=1|b=2", Parsed.Of(Save("{\"key\":\"é\",\"value\":\"1\"}\r\n{\"key\":\"b\",\"value\":\"2\"}")).Entries);

        Trickle Save(string text) => new([.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes(text)]);
    }

    [Fact]
    public void A_code_page_is_never_guessed()
    {
        byte[] file = [.. "k,v\na,1\ncaf"u8, 0xe9, .. ","u8, 0x80];
        var unnamed = Parsed.Of(file);
        Assert.Contains("line 3. It is not valid UTF-8", unnamed.Error);
        Assert.Contains("--encoding", unnamed.Error);
        Assert.Single(unnamed.Rows);
        Assert.Equal("a=1|café=€", Parsed.Of(file, new() { Encoding = "windows-1252" }).Entries);
        Assert.Equal("a=1|cafй=Ђ", Parsed.Of(file, new() { Encoding = "CP1251" }).Entries);
        Assert.Contains("--encoding must be", Parsed.Of(file, new() { Encoding = "klingon" }).Error);
    }

    [Fact]
    public void Bytes_that_the_encoding_does_not_have_are_found_on_their_line()
    {
        byte[] halfAPair =
            [0xff, 0xfe, .. Encoding.Unicode.GetBytes("k,v\na,1\nb,"), 0x00, 0xd8, .. Encoding.Unicode.GetBytes("x\n")];
        Assert.Contains("line 3. It is not valid UTF-16", Parsed.Of(halfAPair).Error);
        Assert.Contains("line 2", Parsed.Of([.. "k,v\na,"u8, 0x81, 0x20, 0x0a], new() { Encoding = "shift_jis" }).Error);
    }

    [Fact]
    public void Files_that_are_not_text_are_named()
    {
        Assert.Contains("workbook", Parsed.Of([.. "PK"u8, 3, 4]).Error);
        Assert.Contains("does not look like text", Parsed.Of(new byte[100]).Error);
    }

    private sealed class Trickle(byte[] bytes) : MemoryStream(bytes)
    {
        public override int Read(byte[] buffer, int offset, int count) => base.Read(buffer, offset, Math.Min(1, count));
    }
}
