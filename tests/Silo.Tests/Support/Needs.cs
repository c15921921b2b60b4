namespace DistCuckoo.Silo.Tests.Support;

/// <summary>Skips a test for want of a program, except in CI, where it fails.</summary>
internal static class Needs
{
    public static void Postgres() => Assert.SkipWhen(PostgresServer.SkipReason is not null, PostgresServer.SkipReason ?? "");

    /// <summary>Returns the path of the first of these that is on the PATH.</summary>
    public static string Program(params string[] names)
    {
        string path = names.Select(ChildProcess.Find).FirstOrDefault(found => found is not null);
        string reason = $"{names[0]} is not on the PATH.";
        Assert.SkipWhen(path is null && Environment.GetEnvironmentVariable("CI") != "true", reason);
        return path ?? throw new InvalidOperationException(reason);
    }
}
