using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Tests.Reading;

public class EnvTests
{
    [Theory]
    [InlineData("A=1\r\nB=YQ==\r\nC=\r\n", "A=1|B=YQ==|C=")]
    [InlineData("# settings\n\n export A = one two \nB=x # why\nC=#fff\n", "A=one two|B=x|C=#fff")]
    [InlineData("A=\" x # y \" # why\nB='a\\n\"'\nC=\"a\\n\\\"\\\\\\$\\d\"", "A= x # y |B=a\\n\"|C=a\n\"\\$\\d")]
    [InlineData("A=\"one\r\n\r\n# two\"\r\nB=C:\\new,it's\r\n", "A=one\n\n# two|B=C:\\new,it's")]
    public void Names_and_values_are_read(string text, string entries)
    {
        foreach (string name in (string[])[".env", "dir/app.ENV", ".env.local"])
        {
            Assert.Equal(entries, Parsed.Of(text, name: name).Entries);
        }
    }

    [Fact]
    public void No_variable_is_filled_in()
    {
        var parsed = Parsed.Of("A=pa$PATH\nB=\"${A}\"\n", name: ".env");
        Assert.Equal("A=pa$PATH|B=${A}", parsed.Entries);
        Assert.Equal("A $, as on line 1, is kept as text: no variable is filled in.", parsed.Notes);
    }

    [Theory]
    [InlineData("A=1\nB\n", "line 2. It is not NAME=value")]
    [InlineData("A=1\nB=\"x\nC=2\n", "line 2. Its value opens a quote")]
    [InlineData("A='it's'\n", "line 1. Text follows")]
    public void A_bad_line_is_named(string text, string cause) => Assert.Contains(cause, Parsed.Of(text, name: ".env").Error);

    [Fact]
    public void Under_another_name_it_is_a_question()
    {
        Assert.Contains("--format env", Parsed.Of("A=1\nB=2\n", Parsed.NoHeader).Error);
        Assert.Equal("A=1|B=2", Parsed.Of("A=1\nB=2\n", new() { Format = ImportFormat.Env }).Entries);
        Assert.Equal("YQ===|YWI==", Parsed.Of("YQ==\nYWI=\n", Parsed.NoHeader).Entries);
    }
}
