using System.CommandLine;
using DistCuckoo.Silo.Configuration;
using DistCuckoo.Silo.Http;
using DistCuckoo.Storage;

namespace DistCuckoo.Silo;

internal static class Program
{
    private const int WrongUsage = 2;
    private const int Failed = 3;

    private static async Task<int> Main(string[] args)
    {
        var root = new RootCommand(
            "A DistCuckoo server. Silos that are given one store form one cluster. Each option also comes from a variable, "
            + "as --max-memory from DISTCUCKOO_MAX_MEMORY, or from the settings file.");
        Setting.AddAllTo(root);
        root.SetAction(parsed => RunAsync(parsed, Server.RunAsync));
        var health = new Command("health", "Exits with 0 if the silo that these options describe is ready.");
        health.SetAction(parsed => RunAsync(parsed, HealthProbe.RunAsync));
        root.Subcommands.Add(health);

        ParseResult result = root.Parse(args);
        if (result.Errors is [var first, ..])
        {
            // A store's URL in the wrong place would be repeated, password and all.
            string message = first.Message.AsSpan().ContainsAny('@', '=') ? "An argument is not an option." : first.Message;
            return Report($"{message} See --help.", WrongUsage);
        }

        // The server handles SIGTERM itself, and needs longer than this library would allow.
        return await result.InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null });
    }

    private static async Task<int> RunAsync(ParseResult parsed, Func<SiloSettings, Task> command)
    {
        try
        {
            await command(SiloSettings.From(new SettingValues(parsed, Environment.GetEnvironmentVariable)));
            return 0;
        }
        catch (Exception error) when (error is SettingsException or StoreLocationException)
        {
            return Report(error.Message, WrongUsage);
        }
        catch (Exception error) when (error is SiloException or StoreException)
        {
            return Report(error.Message, Failed);
        }
    }

    private static int Report(string message, int exitCode)
    {
        Console.Error.WriteLine("distcuckoo-silo: " + string.Concat(message.Select(c => char.IsControl(c) ? ' ' : c)));
        return exitCode;
    }
}
