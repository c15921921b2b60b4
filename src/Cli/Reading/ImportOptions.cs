namespace DistCuckoo.Cli.Reading;

/// <summary>What the user said about a file. Whatever is null is worked out from the file, or asked.</summary>
internal sealed record ImportOptions
{
    public string? Key { get; init; }

    public string? Value { get; init; }

    /// <summary>The column or field of expiries, or <see cref="Expiries.NoColumn"/>.</summary>
    public string? Expires { get; init; }

    public ExpiryFormat ExpiryFormat { get; init; }

    public bool? HasHeader { get; init; }

    public ImportFormat? Format { get; init; }

    public char? Delimiter { get; init; }

    public string? Encoding { get; init; }

    public long? Skip { get; init; }

    public bool? Trim { get; init; }

    /// <summary>Whether fields have backslash escapes, as <c>scan</c> and PostgreSQL's COPY write them.</summary>
    public bool Escaped { get; init; }

    public NullValues Nulls { get; init; }
}

internal enum ImportFormat
{
    /// <summary>Columns, with fields in quotes as RFC 4180 has them.</summary>
    Csv,

    /// <summary>Columns, with quotes as ordinary text.</summary>
    Tsv,

    /// <summary>Each line is a key.</summary>
    Lines,

    /// <summary>An object for each entry: one a line, one after another, or in an array.</summary>
    JsonLines,

    /// <summary>One object, whose names are the keys.</summary>
    JsonObject,

    /// <summary>Whichever of the two the text shows.</summary>
    Json,

    Env,
}

/// <summary>What becomes of a row whose value is null, which the table cannot hold.</summary>
internal enum NullValues
{
    Refuse,
    Skip,
    Empty,
}
