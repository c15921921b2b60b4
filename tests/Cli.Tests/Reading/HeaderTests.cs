using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Tests.Reading;

/// <summary>No row is left out on a guess.</summary>
public class HeaderTests
{
    [Theory]
    [InlineData("ann,1\nben,2\ncy,3\n", "ann=1|ben=2|cy=3")]
    [InlineData("plum\nfig\n", "plum=|fig=")]
    [InlineData("ann,1\n", "ann=1")]
    [InlineData("name,Ann\ntown,Rome\n", "name=Ann|town=Rome")]
    [InlineData("host,localhost\nport,80\nretries,3\n", "host=localhost|port=80|retries=3")]
    [InlineData("id\nname\nemail\n", "id=|name=|email=")]
    [InlineData("guest,0\nu1,1\nu2,2\nu3,3\n", "guest=0|u1=1|u2=2|u3=3")]
    [InlineData("greeting,hello\nuser:1,Ann\nuser:2,Bob\nuser:3,Cy\n", "greeting=hello|user:1=Ann|user:2=Bob|user:3=Cy")]
    [InlineData("admin\nbob@x.com\n", "admin=|bob@x.com=")]
    [InlineData("admin\n1001\n1002\n1003\n", "admin=|1001=|1002=|1003=")]
    [InlineData("home,none\na,http://a\nb,http://b\nc,http://c\n", "home=none|a=http://a|b=http://b|c=http://c")]
    [InlineData("localhost,me\n10.0.0.1,a\n10.0.0.2,b\n10.0.0.3,c\n", "localhost=me|10.0.0.1=a|10.0.0.2=b|10.0.0.3=c")]
    [InlineData("u0,none\nu1,1\nu2,2\nu3,3\n", "u0=none|u1=1|u2=2|u3=3")]
    public void A_first_row_like_the_others_is_a_question(string text, string entries)
    {
        Assert.Contains("Pass --header or --no-header", Parsed.Of(text).Error);
        Assert.Equal(entries, Parsed.Of(text, Parsed.NoHeader).Entries);
        Assert.Equal(string.Join('|', entries.Split('|')[1..]), Parsed.Of(text, new() { HasHeader = true }).Entries);
    }

    [Theory]
    [InlineData("Land;Einwohner\nDE;83\nFR;68\nIT;59\n", 3)]
    [InlineData("first_name,LastName\nAnn,Lee\n", 1)]
    [InlineData("Email\nann@example.com\nben@example.com\ncy@example.com\n", 3)]
    [InlineData("Kunde;seit\nAnn;2020-01-31\nBen;2021-02-01 12:00\nCy;2022-03-01\n", 3)]
    [InlineData("Ware;Preis\nTee;1.200,50\nReis;-3\nSalz;0,5\n", 3)]
    [InlineData("name,age\nAnn,30\n", 1)]
    public void A_first_row_unlike_the_others_is_the_header(string text, int rows)
    {
        var parsed = Parsed.Of(text);
        Assert.Equal((null, rows), (parsed.Error, parsed.Rows.Count));
        Assert.Contains("Took line 1 as the header", parsed.Notes);
    }

    [Fact]
    public void A_gap_in_a_column_of_numbers_is_no_header() => Assert.Contains(
        "Pass --header or --no-header", Parsed.Of($"ann,n/a\n{string.Concat(Enumerable.Repeat("ben,1\n", 20))}cy,n/a\n").Error);

    [Fact]
    public void A_list_whose_lines_have_commas_is_not_taken_for_a_titled_table()
    {
        const string List = "home\nLyon, France\nBari, Italy\nBodø, Norway\n";
        Assert.Contains("--format lines --no-header", Parsed.Of(List).Error);
        Assert.Equal(4, Parsed.Of(List, Parsed.NoHeader with { Format = ImportFormat.Lines }).Rows.Count);
    }

    [Fact]
    public void Skipping_more_than_there_is_is_refused() =>
        Assert.Contains("--skip 5 is past the end", Parsed.Of("a,1\n", new() { Skip = 5 }).Error);
}
