using CsvHelper;

namespace DistCuckoo.Cli.Reading;

/// <summary>Cuts UTF-8 text into rows and fields, and passes over empty rows.</summary>
internal sealed class FieldReader : IDisposable
{
    private readonly CsvReader _csv;
    private readonly bool _wholeLines;
    private readonly bool _isAssignment;
    private readonly bool _trim;
    private readonly bool _escaped;
    private readonly long _linesBefore;

    public FieldReader(Func<CsvReaderOptions, CsvReader> open, long linesBefore, Dialect dialect, ImportOptions given)
    {
        (_wholeLines, _linesBefore) = (dialect.Delimiter is null, linesBefore);
        (_trim, _escaped) = (given.Trim == true, given.Escaped);
        _isAssignment = dialect.Delimiter == '=' && given is not { Key: not null, Value: not null };
        _csv = open(new CsvReaderOptions
        {
            Separator = dialect.Delimiter ?? '\t',
            Mode = dialect.Quoted ? CsvMode.Rfc4180 : CsvMode.NoEscape,
            HasHeader = false,
            TrimWhitespace = _trim,
            TrackLineNumbers = true,
            MaxRecordSize = _escaped ? InputText.LongestEscapedLine : InputText.LongestLine,
            OnMalformedRecord = record => Flaw = record.Reason,
        });
    }

    /// <summary>The line of the file where the row starts.</summary>
    public long Line => _linesBefore + _csv.LineNumber;

    public int Count => _wholeLines ? 1 : HasRest ? 2 : _csv.FieldCount;

    public ReadOnlySpan<byte> RawRow => _csv.RawRecord;

    /// <summary>What is wrong with the row's quotes, if anything.</summary>
    public CsvMalformedReason? Flaw { get; private set; }

    /// <summary>In <c>NAME=value</c>, the value is all that follows the first sign, other signs too.</summary>
    private bool HasRest => _isAssignment && _csv.FieldCount > 2;

    public ReadOnlySpan<byte> this[int index] => !_wholeLines && !(HasRest && index == 1)
        ? _csv.GetSpan(index)
        : RawField(index).Trim(_trim ? " \t"u8 : []);

    /// <summary>Returns a field as it stands in the file, with its quotes.</summary>
    public ReadOnlySpan<byte> RawField(int index) => _wholeLines ? RawRow
        : HasRest && index == 1 ? RawRow[(RawRow.IndexOf((byte)'=') + 1)..]
        : _csv.GetRawSpan(index);

    public bool Read()
    {
        try
        {
            do
            {
                Flaw = null;
                if (!_csv.Read())
                {
                    return false;
                }
            }
            while (Flaw is null && !_escaped && IsEmpty());
            return true;
        }
        catch (CsvFormatException error)
        {
            throw InputText.TooLong(_linesBefore + error.LineNumber);
        }
        catch (OutOfMemoryException)
        {
            // The library bounds a row's bytes, but not its index of fields, which can be several times as large.
            throw new CommandException($"The row after line {Line} is too long, or has too many fields, to fit in memory.");
        }
    }

    public void Dispose() => _csv.Dispose();

    private bool IsEmpty()
    {
        for (int i = 0; i < Count; i++)
        {
            if (!this[i].IsEmpty)
            {
                return !RawRow.ContainsAnyExcept(" \t"u8);
            }
        }

        return true;
    }
}
