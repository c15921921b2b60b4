namespace DistCuckoo.Cli.Importing;

/// <summary>An entry that is fit to be stored, and the line of the file where it starts.</summary>
internal readonly record struct Row(long Line, TableEntry Entry)
{
    /// <summary>The line of a row that comes from a server.</summary>
    public const long NoLine = 0;

    public static Row Checked(long line, byte[] key, byte[] value, DateTimeOffset? expiresAt = null) =>
        SizeLimits.FindProblem(key.Length, value.Length) is { } problem
            ? throw Bad(line, problem)
            : new Row(line, new TableEntry(key, value, expiresAt));

    public static CommandException Bad(long line, string problem) => new($"Bad row at line {line}. {problem}");
}
