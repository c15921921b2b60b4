namespace DistCuckoo.Cli.Output;

/// <summary>The small parts of sentences and tables. The process runs in the invariant culture.</summary>
internal static class Words
{
    private const int LongestQuote = 60;

    public static string Count(long number, string noun) => $"{number:N0} {noun}{(number == 1 ? "" : "s")}";

    public static string Lines(long first, long last) => first == last ? $"line {first}" : $"lines {first} to {last}";

    public static string Quote(string text) => text.Length > LongestQuote ? $"'{text[..LongestQuote]}...'" : $"'{text}'";

    public static string Of(Enum value) => value.ToString().ToLowerInvariant();

    public static string Load(double load) => $"{load:F4}";

    public static string Bytes(long bytes) => bytes switch
    {
        < 1L << 10 => $"{bytes} B",
        < 1L << 20 => $"{bytes / 1024.0:F1} KiB",
        < 1L << 30 => $"{bytes / (1024.0 * 1024):F1} MiB",
        _ => $"{bytes / (1024.0 * 1024 * 1024):F1} GiB",
    };

    /// <summary>Says why a file cannot be used. The runtime's own words repeat the path, or name a temporary one.</summary>
    public static string FileProblem(Exception error, string path) => error switch
    {
        _ when Directory.Exists(path) => "it is a directory",
        FileNotFoundException => "there is no such file",
        DirectoryNotFoundException => "there is no such directory",
        UnauthorizedAccessException => "permission is denied",
        ArgumentException => "that is not a file's name",
        _ => error.Message.Split(" : '")[0].TrimEnd('.'),
    };
}
