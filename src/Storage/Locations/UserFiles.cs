namespace DistCuckoo.Storage.Locations;

/// <summary>Where libpq looks for a user's files when no setting names them.</summary>
internal static class UserFiles
{
    public static string? Services(Func<string, string?> variables) =>
        OperatingSystem.IsWindows() ? InFolder(".pg_service.conf", variables) : Below(variables("HOME"), ".pg_service.conf");

    /// <summary>The path of the file, if it is there.</summary>
    public static string? Existing(string name, Func<string, string?> variables) =>
        InFolder(name, variables) is { } path && File.Exists(path) ? path : null;

    private static string? InFolder(string name, Func<string, string?> variables) => OperatingSystem.IsWindows()
        ? Below(variables("APPDATA"), "postgresql", name)
        : Below(variables("HOME"), ".postgresql", name);

    private static string? Below(string? folder, params string[] names) =>
        folder is null ? null : Path.Combine([folder, .. names]);
}
