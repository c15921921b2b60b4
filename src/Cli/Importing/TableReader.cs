using CsvHelper;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Importing;

/// <summary>Reads the rows of CSV, TSV or a list, and refuses one that does not fit the table.</summary>
internal sealed class TableReader(InputText text, Dialect dialect, TableLayout layout, bool trim)
{
    private bool _anyRead;

    public IEnumerable<Row> ReadRows()
    {
        using var fields = new FieldReader(text.Stream, text.LinesRead, dialect, trim);
        while (fields.Read())
        {
            // Above the data too: there, an open quote would swallow rows.
            CheckQuotes(fields);
            if (fields.Line >= layout.FirstDataLine)
            {
                text.Check(fields.RawRow, fields.Line);
                CheckWidth(fields);
                byte[] value = layout.Value is { } column ? fields[column].ToArray() : [];
                yield return Row.Checked(fields.Line, fields[layout.Key].ToArray(), value);
                _anyRead = true;
            }
        }
    }

    private void CheckQuotes(FieldReader fields)
    {
        for (int i = 0; (dialect.QuotesUnseen || fields.Flaw is not null) && i < fields.Count; i++)
        {
            ReadOnlySpan<byte> field = trim ? fields.RawField(i).Trim(" \t"u8) : fields.RawField(i);
            if (dialect.QuotesUnseen && Dialect.HasEscapedQuotes(field))
            {
                throw Row.Bad(
                    fields.Line,
                    $"Its quotes could enclose a field or be text. Pass --format csv or --format {dialect.PlainFormat}.");
            }

            // The library reports only a row's first flaw, so a harmless quote inside one field could hide a broken field.
            if (fields.Flaw is not null && field is [(byte)'"', ..] && !Dialect.IsEnclosed(field))
            {
                string flaw = fields.Flaw == CsvMalformedReason.UnterminatedQuote
                    ? "A field opens a quote that is never closed."
                    : "A field opens a quote that does not close at the field's end.";
                throw Row.Bad(fields.Line, $"{flaw} If quotes are plain text here, pass --format {dialect.PlainFormat}.");
            }
        }
    }

    private void CheckWidth(FieldReader fields)
    {
        if (fields.Count < layout.FewestFields)
        {
            throw WrongWidth(fields);
        }

        for (int i = layout.IgnoredColumns; i < fields.Count; i++)
        {
            if (i != layout.Key && i != layout.Value && !fields[i].IsEmpty)
            {
                throw i < layout.First.Fields.Length
                    ? Row.Bad(fields.Line, $"Column {i + 1}, empty so far, has text. Choose two with --key and --value.")
                    : WrongWidth(fields);
            }
        }
    }

    private CommandException WrongWidth(FieldReader fields)
    {
        int expected = layout.First.Fields.Length;
        string advice = fields.Count switch
        {
            _ when !dialect.Quoted && fields.RawRow.Contains((byte)'"') => " If quotes enclose fields, pass --format csv.",
            1 when !_anyRead => " If each line is a key, pass --format lines; for other columns, --delimiter.",
            _ when !_anyRead => $" If line {layout.First.Line} is a title, pass --skip {fields.Line - 1}.",
            _ when fields.Count > expected && dialect.Quoted => " A field that holds the delimiter needs quotes.",
            _ => "",
        };
        return Row.Bad(
            fields.Line,
            $"It has {Words.Count(fields.Count, "field")} ({dialect.Name}), "
            + $"but line {layout.First.Line} has {expected}.{advice}");
    }
}
