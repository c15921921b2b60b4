namespace DistCuckoo.Storage.Locations;

/// <summary>libpq's files of named connections: a <c>[name]</c>, and then a <c>setting=value</c> on each line.</summary>
internal static class ServiceFile
{
    public static List<GivenSetting> Read(GivenSetting service, Func<string, string?> variables)
    {
        string?[] paths =
        [
            variables("PGSERVICEFILE") ?? UserFiles.Services(variables),
            Path.Combine(variables("PGSYSCONFDIR") ?? "/etc/postgresql-common", "pg_service.conf"),
        ];
        foreach (string path in paths.OfType<string>().Where(File.Exists))
        {
            string[] lines =
                [.. ReadLines(service, path).Select(line => line.Trim()).Where(line => line is not ("" or ['#', ..]))];
            if (Array.IndexOf(lines, $"[{service.Value}]") is >= 0 and var start)
            {
                return
                [
                    .. lines.Skip(start + 1).TakeWhile(line => line[0] != '[').Select(line =>
                        line.Split('=', 2) is [var name, var value]
                            ? new GivenSetting(name.Trim(), value)
                            : throw service.Refused($"names a service in {path} with a line that is not setting=value")),
                ];
            }
        }

        throw service.Refused($"names a service that is not in {string.Join(" or ", paths.OfType<string>())}");
    }

    private static string[] ReadLines(GivenSetting service, string path)
    {
        try
        {
            return File.ReadAllLines(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw service.Refused($"needs {path}: {error.Message.TrimEnd('.')}");
        }
    }
}
