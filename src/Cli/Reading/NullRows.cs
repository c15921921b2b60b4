using DistCuckoo.Cli.Importing;

namespace DistCuckoo.Cli.Reading;

/// <summary>Makes rows from formats that have a null, which the table cannot hold.</summary>
internal static class NullRows
{
    /// <summary>Returns null for a row that is left out.</summary>
    public static Row? ToRow(this NullValues nulls, long line, byte[]? key, byte[]? value, DateTimeOffset? expiresAt) =>
        (key, value, nulls) switch
        {
            (null, _, NullValues.Skip) or (_, null, NullValues.Skip) => null,
            (null, _, _) => throw Row.Bad(line, "Its key is null. Pass --nulls skip to leave such rows out."),
            (_, null, NullValues.Refuse) =>
                throw Row.Bad(line, "Its value is null. Pass --nulls skip to leave such rows out, or --nulls empty."),
            _ => Row.Checked(line, key, value ?? [], expiresAt),
        };
}
