using CsvHelper;

namespace DistCuckoo.Cli.Importing;

/// <summary>Cuts UTF-8 text into rows and fields, and passes over empty rows.</summary>
internal sealed class FieldReader : IDisposable
{
    private readonly CsvReader _csv;
    private readonly bool _wholeLines;
    private readonly bool _trim;
    private readonly long _linesBefore;

    public FieldReader(Stream utf8, long linesBefore, Dialect dialect, bool trim)
    {
        (_wholeLines, _trim, _linesBefore) = (dialect.Delimiter is null, trim, linesBefore);
        var options = new CsvReaderOptions
        {
            Separator = dialect.Delimiter ?? ',',
            Mode = dialect.Quoted ? CsvMode.Rfc4180 : CsvMode.NoEscape,
            HasHeader = false,
            TrimWhitespace = trim,
            TrackLineNumbers = true,
            MaxRecordSize = InputText.LongestLine,
            OnMalformedRecord = record => Flaw = record.Reason,
        };
        _csv = CsvReader.Create(utf8, options, leaveOpen: true);
    }

    /// <summary>The line of the file where the row starts.</summary>
    public long Line => _linesBefore + _csv.LineNumber;

    public int Count => _wholeLines ? 1 : _csv.FieldCount;

    public ReadOnlySpan<byte> RawRow => _csv.RawRecord;

    /// <summary>What is wrong with the row's quotes, if anything.</summary>
    public CsvMalformedReason? Flaw { get; private set; }

    public ReadOnlySpan<byte> this[int index] => _wholeLines ? (_trim ? RawRow.Trim(" \t"u8) : RawRow) : _csv.GetSpan(index);

    /// <summary>Returns a field as it stands in the file, with its quotes.</summary>
    public ReadOnlySpan<byte> RawField(int index) => _wholeLines ? RawRow : _csv.GetRawSpan(index);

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
            while (Flaw is null && IsEmpty());
            return true;
        }
        catch (CsvFormatException error)
        {
            throw Row.Bad(
                _linesBefore + error.LineNumber, "It is longer than any key and value can be. Is a quote never closed?");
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
