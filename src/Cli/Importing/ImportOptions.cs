namespace DistCuckoo.Cli.Importing;

/// <summary>What the user said about a file. Whatever is null is worked out from the file.</summary>
internal sealed record ImportOptions
{
    public string? Key { get; init; }

    public string? Value { get; init; }

    public bool HasHeader { get; init; } = true;

    public ImportFormat? Format { get; init; }

    public char? Delimiter { get; init; }

    public string? Encoding { get; init; }

    public long? Skip { get; init; }

    public bool Trim { get; init; }
}

internal enum ImportFormat
{
    /// <summary>Columns, with fields in quotes as RFC 4180 has them.</summary>
    Csv,

    /// <summary>Columns, with quotes as ordinary text.</summary>
    Tsv,

    /// <summary>Each line is a key.</summary>
    Lines,

    JsonLines,
}
