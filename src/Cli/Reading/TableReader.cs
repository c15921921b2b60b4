using System.Text;
using CsvHelper;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Reading;

/// <summary>Reads the rows of CSV, TSV or a list, and refuses one that does not fit the table.</summary>
internal sealed class TableReader(InputText text, Dialect dialect, TableLayout layout, ImportOptions options, Notes notes)
{
    private bool _anyRead;
    private bool _sawBackslash;
    private bool _sawQuote;
    private bool _sawSpace;

    public IEnumerable<Row> ReadRows()
    {
        using var fields = new FieldReader(
            csv => CsvReader.Create(text.Stream, csv, leaveOpen: true), text.LinesRead, dialect, options);
        while (fields.Read())
        {
            // Above the data too: there, an open quote would swallow rows.
            CheckQuotes(fields);
            if (fields.Line >= layout.FirstDataLine)
            {
                text.Check(fields.RawRow, fields.Line);
                CheckWidth(fields);
                if (ReadRow(fields) is { } row)
                {
                    yield return row;
                }

                _anyRead = true;
            }
        }
    }

    private Row? ReadRow(FieldReader fields)
    {
        (int key, int? value, int? expiry) = layout.Columns;
        if (layout.FirstDataLine > layout.First.Line && Ascii.EqualsIgnoreCase(fields[key], "total"u8))
        {
            notes.Add($"Line {fields.Line} could be a row of totals. It is taken as data, like any other.");
        }

        DateTimeOffset? expiresAt = expiry is not null && ReadField(fields, expiry.Value) is { } time
            ? Expiries.Read(Encoding.UTF8.GetString(time), options.ExpiryFormat, fields.Line)
            : null;
        return options.Nulls.ToRow(
            fields.Line, ReadField(fields, key), value is null ? [] : ReadField(fields, value.Value), expiresAt);
    }

    /// <summary>Returns null for COPY's null.</summary>
    private byte[]? ReadField(FieldReader fields, int column)
    {
        ReadOnlySpan<byte> field = fields[column];
        if (options.Escaped)
        {
            try
            {
                return field.SequenceEqual(@"\N"u8) ? null : EscapedText.Decode(field);
            }
            catch (FormatException error)
            {
                throw Row.Bad(fields.Line, error.Message);
            }
        }

        if (!_sawSpace && options.Trim is null && fields.RawField(column) is [(byte)' ', ..] or [.., (byte)' '])
        {
            notes.Add($"Spaces around a field, as on line {fields.Line}, are kept. To remove them, pass --trim.");
            _sawSpace = true;
        }

        if (options.Format is null && !dialect.Quoted && field.Contains((byte)'\\'))
        {
            const string Choice = "If they are escapes, as from `scan` or PostgreSQL's COPY, pass --escaped";
            if (field.SequenceEqual(@"\N"u8))
            {
                throw Row.Bad(fields.Line, $@"It has backslashes, in \N. {Choice}; if text, --format {dialect.PlainFormat}.");
            }

            if (!_sawBackslash)
            {
                notes.Add($"Backslashes, as on line {fields.Line}, are kept as text. {Choice}.");
                _sawBackslash = true;
            }
        }

        return field.ToArray();
    }

    private void CheckQuotes(FieldReader fields)
    {
        for (int i = 0; (dialect.QuotesUnsettled || fields.Flaw is not null) && i < fields.Count; i++)
        {
            ReadOnlySpan<byte> field = options.Trim == true ? fields.RawField(i).Trim(" \t"u8) : fields.RawField(i);

            // A spreadsheet puts quotes around these characters even where tabs part the fields.
            if (dialect.QuotesUnsettled && Dialect.IsEnclosed(field) && field[1..^1].ContainsAny("\",;"u8))
            {
                throw Row.Bad(
                    fields.Line,
                    $"Its quotes could enclose a field or be text. Pass --format csv or --format {dialect.PlainFormat}.");
            }

            if (dialect.QuotesUnsettled && !_sawQuote && field is [(byte)'"', ..])
            {
                notes.Add($"Quotes, as on line {fields.Line}, are kept as text. If they enclose fields, pass --format csv.");
                _sawQuote = true;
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

        Columns columns = layout.Columns;
        for (int i = columns.AreNamed ? layout.First.Fields.Length : 0; i < fields.Count; i++)
        {
            if (i != columns.Key && i != columns.Value && i != columns.Expiry && !fields[i].IsEmpty)
            {
                throw i < layout.First.Fields.Length
                    ? Row.Bad(fields.Line, $"Column {i + 1}, empty so far, has text. Choose two with --key and --value.")
                    : WrongWidth(fields);
            }
        }

        if (fields.Count > layout.MostFields && options is not { Key: not null, Value: not null })
        {
            throw Row.Bad(
                fields.Line,
                "It ends in a delimiter that other rows lack. If that is text, the field needs quotes. "
                + "To ignore it, choose the columns with --key and --value.");
        }

        if (fields.Count > layout.First.Fields.Length)
        {
            notes.Add($"Left out the delimiters that end a row, as on line {fields.Line}. As text, they need quotes.");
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
