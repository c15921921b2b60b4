using DistCuckoo.Cli.Reading;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Tests.Reading;

public class TableImportTests
{
    [Theory]
    [InlineData("id,name\n007,Bond\nb,1.50\n")]
    [InlineData("id,name\r\n007,Bond\r\nb,1.50")]
    [InlineData("id,name\r007,Bond\rb,1.50\r")]
    [InlineData("id,name\n007,Bond\r\nb,1.50\r")]
    [InlineData("id;name\n007;Bond\nb;1.50\n")]
    [InlineData("id\tname\n007\tBond\nb\t1.50\n")]
    [InlineData("id|name\n007|Bond\nb|1.50\n")]
    [InlineData("sep=;\nid;name\n007;Bond\nb;1.50\n")]
    [InlineData("\"id\";\"name\"\n\"007\";\"Bond\"\n\"b\";\"1.50\"\n")]
    [InlineData("\"id\"\t\"name\"\n\"007\"\t\"Bond\"\n\"b\"\t1.50\n")]
    [InlineData("\nid,name\n\n007,Bond\n,\n  \nb,1.50\n\n\n")]
    [InlineData("id,name,\n007,Bond,\nb,1.50,\n")]
    [InlineData("id,name\n007,Bond,\nb,1.50,\n")]
    [InlineData(",id,,name\n,007,,Bond\n,b,,1.50\n")]
    [InlineData("Agents\nid,name\n007,Bond\nb,1.50\n")]
    [InlineData("Agents,\n,\nid,name\n007,Bond\nb,1.50\n")]
    [InlineData("Agents,\nKey,Value\n007,Bond\nb,1.50\n")]
    [InlineData("Agents, by number\n\nid;name\n007;Bond\nb;1.50\n")]
    [InlineData("VALUE, Key\nBond,007\n1.50,b\n")]
    public void Files_as_people_save_them_give_the_clean_result(string text) =>
        Assert.Equal("007=Bond|b=1.50", Parsed.Of(text).Entries);

    [Theory]
    [InlineData("k,v\n\"a,b\",\"x\r\ny \"\"z\"\"\"\n", "a,b=x\r\ny \"z\"")]
    [InlineData("k,v\ndisk,5\" wide\n a , b \n,empty key\nempty value,\n", "disk=5\" wide| a = b |=empty key|empty value=")]
    [InlineData("k;v\na;1,5\nb;2,5\n", "a=1,5|b=2,5")]
    [InlineData("k\tv\na\t{\"x\":1,\"y\":2}\nb\t\"open\nc\tclose\"\n", "a={\"x\":1,\"y\":2}|b=\"open|c=close\"")]
    [InlineData("k\tv\n\"a\t1\nb\"\t2\n", "\"a=1|b\"=2")]
    [InlineData("k\tv\n\"a\"\t1\nb\t\"2\"\n", "\"a\"=1|b=\"2\"")]
    [InlineData("k\tv\na\t\"say \"\"hi\"\"\"\nb\t2\n", "a=say \"hi\"|b=2")]
    [InlineData("k\tv\na\t\"two\nlines\"\nb\t2\n", "a=two\nlines|b=2")]
    [InlineData("word\n\"tis\nO'Neil\nend\"\nParis, Texas\nx;y\n", "\"tis=|O'Neil=|end\"=|Paris, Texas=|x;y=")]
    [InlineData("word\n#hash\n007\nNULL\n", "#hash=|007=|NULL=")]
    public void Keys_and_values_stay_as_typed(string text, string entries) => Assert.Equal(entries, Parsed.Of(text).Entries);

    [Fact]
    public void A_csv_file_of_one_column_has_its_quotes_read() =>
        Assert.Equal("Paris, Texas=|Rome=", Parsed.Of("city\n\"Paris, Texas\"\nRome\n", name: "cities.CSV").Entries);

    [Fact]
    public void Every_line_that_is_not_data_is_named()
    {
        string notes = Parsed.Of("Report\nMarch\n\na,1\nb,2\nc,3\n", new() { Key = "a" }).Notes;
        Assert.Contains("Left out lines 1 to 2 as a title: 'Report'", notes);
        Assert.Contains("Took line 4 as the header: 'a,1'", notes);
        Assert.Equal("", Parsed.Of("a,1\n", Parsed.NoHeader).Notes);
    }

    [Theory]
    [InlineData("NAME", "id")]
    [InlineData("3", "1")]
    [InlineData("name", "1")]
    public void Columns_are_chosen_by_name_in_any_case_or_by_number(string key, string value) => Assert.Equal(
        "Ann=1|Bob=2", Parsed.Of("Id,Age, Name\n1,30,Ann\n2,,Bob\n", new() { Key = key, Value = value }).Entries);

    [Fact]
    public void Named_columns_find_their_header_below_other_rows()
    {
        var parsed = Parsed.Of("Saved by,Ann\nRows,1\n\nid,age,name\n1,30,Bob\n", new() { Key = "id", Value = "name" });
        Assert.Equal("1=Bob", parsed.Entries);
        Assert.Contains("lines 1 to 2", parsed.Notes);
    }

    [Fact]
    public void Rows_of_many_fields_with_commas_among_semicolons_need_no_flag_for_the_delimiter() => Assert.Equal(
        "0041=LETTER A|3400=<Ideograph, First>",
        Parsed.Of("0041;LETTER A;Lu;;;0061;\n3400;<Ideograph, First>;Lo;;;;\n", Parsed.NoHeader with { Key = "1", Value = "2" })
            .Entries);

    [Theory]
    [InlineData("a,b,c\n1,2,3\n", 0, "--key and --value")]
    [InlineData("a;1,5\nb;2,5\n", 0, "--delimiter")]
    [InlineData("Agents,\nid,name\na,1\n", 0, "--skip 1 for the second")]
    [InlineData("Saved by,Ann\nkey,value\na,1\n", 0, "--skip 1 for the second")]
    [InlineData("k,v\na,\"1\n2\"\n\nb,2,3\nc,3\n", 1, "line 5. It has 3 fields")]
    [InlineData("k,v\na,1\nb\nc,3\n", 1, "line 3. It has 1 field")]
    [InlineData("k,v\na,1\nb,\"2\nc,3\n", 1, "line 3. A field opens a quote that is never closed")]
    [InlineData("k,v\na,1\nb,\"2\"x\n", 1, "line 3. A field opens a quote that does not close")]
    [InlineData("k,v\na,1\nb\",\"2\nc,3\n", 1, "line 3. A field opens a quote")]
    [InlineData("sep=;\nk;v\na;1\nb\n", 1, "line 4")]
    [InlineData("Paris, Texas\nRome\nOslo\n", 0, "--format lines")]
    public void An_unclear_file_or_a_bad_row_is_refused_with_its_cause(string text, int rowsBefore, string cause)
    {
        var parsed = Parsed.Of(text);
        Assert.Contains(cause, parsed.Error);
        Assert.Equal(rowsBefore, parsed.Rows.Count);
    }

    [Fact]
    public void A_list_with_one_stray_delimiter_loses_no_rows_as_a_title()
    {
        var parsed = Parsed.Of("city\nRome\nOslo\nParis, Texas\n", name: "cities.csv");
        Assert.Contains("line 4", parsed.Error);
        Assert.Equal(2, parsed.Rows.Count);
    }

    [Fact]
    public void Flags_settle_what_is_unclear()
    {
        Assert.Equal("a=1,5", Parsed.Of("a;1,5\n", Parsed.NoHeader with { Delimiter = ';' }).Entries);
        Assert.Equal("a=1", Parsed.Of("\"Agents,\nid,name\na,1\n", new() { Skip = 1 }).Entries);
        Assert.Equal("a=1", Parsed.Of("id,\na,1\n", new() { Skip = 0 }).Entries);
        Assert.Equal("a=1", Parsed.Of("k\tv\n\"a\"\t1\n", new() { Format = ImportFormat.Csv }).Entries);
        Assert.Equal("\"a=1", Parsed.Of("k,v\n\"a,1\n", new() { Format = ImportFormat.Tsv, Delimiter = ',' }).Entries);
        Assert.Equal(
            "a,b=|{\"c\":1}=", Parsed.Of("a,b\n{\"c\":1}\n", Parsed.NoHeader with { Format = ImportFormat.Lines }).Entries);
        Assert.Equal("a=1|b= 2", Parsed.Of("k, v\na , 1\nb, \" 2\"\n", new() { Trim = true }).Entries);
        Assert.Equal("=1", Parsed.Of("k\tv\n\t 1\n", new() { Trim = true }).Entries);
    }

    [Theory]
    [InlineData("nom", "is no column. Line 1 has 3 columns, numbered from 1: 'id', 'name', 'Name'")]
    [InlineData("0", "is no column")]
    [InlineData("4", "is no column")]
    [InlineData("NAME", "Columns 2 and 3")]
    public void A_column_that_is_missing_or_doubled_is_refused(string key, string cause) =>
        Assert.Contains(cause, Parsed.Of("id,name,Name\n1,2,3\n", new() { Key = key, Value = "id" }).Error);

    [Theory]
    [InlineData("k\tv\n", "a\t1\n", "b\t\"say \"\"hi\"\"\"\n", "--format csv or --format tsv")]
    [InlineData("k,v,\n", "a,1,\n", "b,2,3\n", "Column 3")]
    public void What_the_first_rows_did_not_show_is_not_guessed_later(string header, string usual, string late, string cause)
    {
        var parsed = Parsed.Of(header + string.Concat(Enumerable.Repeat(usual, 70_000)) + late);
        Assert.Contains("line 70002", parsed.Error);
        Assert.Contains(cause, parsed.Error);
        Assert.Equal(70_000, parsed.Rows.Count);
    }

    [Theory]
    [InlineData("k\t", 1)]
    [InlineData("k\t", 2000)]
    [InlineData("", 2000)]
    public void Quotes_that_a_spreadsheet_may_have_added_never_pass_unremarked(string key, int rowsAbove)
    {
        string above = string.Concat(Enumerable.Repeat($"{key}v\n", rowsAbove));
        string file = $"{above}{key}\"Smith, John\"\r\n";
        ImportFormat plain = key == "" ? ImportFormat.Lines : ImportFormat.Tsv;
        Assert.Contains("Pass --format csv or --format", Parsed.Of(file, Parsed.NoHeader).Error);
        Assert.DoesNotContain('"', Parsed.Of(file, Parsed.NoHeader with { Format = ImportFormat.Csv }).Entries);
        Assert.Contains("\"Smith, John\"", Parsed.Of(file, Parsed.NoHeader with { Format = plain }).Entries);
        Assert.Contains($"line {rowsAbove + 1}, are kept as text", Parsed.Of($"{above}{key}\"Smith\"\n", Parsed.NoHeader).Notes);
    }

    [Fact]
    public void Keys_and_values_may_reach_their_limits_and_no_further()
    {
        string key = new('k', Limits.KeyBytes);
        string value = new('v', Limits.ValueBytes);
        var parsed = Parsed.Of($"{key},{value}\nb,{value}v\n", Parsed.NoHeader);
        Assert.Equal(Limits.ValueBytes, Assert.Single(parsed.Rows).Entry.Value.Length);
        Assert.Contains("line 2. The value has 16,777,217 bytes", parsed.Error);
        Assert.Contains("line 1. The key has 8,193 bytes", Parsed.Of($"{key}k,1\n", Parsed.NoHeader).Error);
    }

    [Theory]
    [InlineData("")]
    [InlineData("\n \n")]
    [InlineData("key,value\n")]
    public void A_file_without_data_has_no_rows(string text) => Assert.Equal("", Parsed.Of(text).Entries);

    [Fact]
    public void Any_text_that_a_csv_writer_quoted_comes_back()
    {
        var random = new Random(1);
        for (int round = 0; round < 300; round++)
        {
            char delimiter = ",;\t"[round % 3];
            (string Key, string Value)[] entries = [.. Enumerable.Range(0, 1 + random.Next(6)).Select(i => (i + Text(), Text()))];
            string file = $"k{delimiter}v\r\n"
                + string.Concat(entries.Select(entry => $"{Field(entry.Key)}{delimiter}{Field(entry.Value)}\r\n"));
            ImportOptions options = new() { Format = delimiter == '\t' ? ImportFormat.Csv : null };
            Assert.Equal(
                string.Join('|', entries.Select(entry => $"{entry.Key}={entry.Value}")), Parsed.Of(file, options).Entries);

            string Field(string text) =>
                text.AsSpan().ContainsAny($"\"\r\n{delimiter}") ? $"\"{text.Replace("\"", "\"\"")}\"" : text;
        }

        string Text() => new(random.GetItems<char>("ab \",;\t\r\n'é", random.Next(6)));
    }
}
