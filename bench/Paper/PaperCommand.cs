using System.CommandLine;
using System.Text.Json;
using DistCuckoo.Bench.Reporting;
using DistCuckoo.Table;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Bench.Paper;

internal static class PaperCommand
{
    private static readonly Option<string> Algorithm =
        new Option<string>("--algorithm") { Description = "Run one fill with this algorithm, in place of all the experiments." }
            .AcceptOnlyFromAmong("advanced", "basic", "random-walk", "tuned");

    private static readonly Option<int> Slots = WithDefault("--slots", "The size of the table.", 1_000_000);
    private static readonly Option<int?> D = new("--d") { Description = "The number of hashes. The load follows from it." };
    private static readonly Option<double?> Load = new("--load") { Description = "The load to reach. d follows from it." };
    private static readonly Option<int> Core = WithDefault("--core", "The number of core hashes.", 4);
    private static readonly Option<double> Alpha = WithDefault("--alpha", "The paper's α.", 0.5);
    private static readonly Option<long> Seed = WithDefault("--seed", "The seed of the hashes and walks.", 1L);
    private static readonly Option<bool> Json = new("--json") { Description = "Print the one fill's counts as JSON." };
    private static readonly Option<string> Output = WithDefault("--output", "Where plots and tables go.", "artifacts/paper");

    public static Command Create()
    {
        var command = new Command("paper", "The paper's claims, measured on the product's table.")
        {
            Algorithm, Slots, D, Load, Core, Alpha, Seed, Json, Output,
        };
        command.SetAction(options =>
        {
            try
            {
                Run(options);
                return 0;
            }
            catch (Exception e) when (e is ArgumentException or TableFullException or IOException or UnauthorizedAccessException)
            {
                Console.Error.WriteLine(e.Message);
                return 2;
            }
        });
        return command;
    }

    private static Option<T> WithDefault<T>(string name, string description, T value) =>
        new(name) { Description = description, DefaultValueFactory = _ => value };

    private static void Run(ParseResult options)
    {
        Option[] pointOptions = [Algorithm, D, Load, Core, Alpha, Json];
        bool isPoint = pointOptions.Any(option => options.GetResult(option) is { Implicit: false });
        int slots = options.GetValue(Slots), least = isPoint ? CuckooParameters.MinSlots : 100_000;
        if (slots < least || slots > 100_000_000)
        {
            throw new ArgumentException($"--slots must be from {least:N0} to 100 million.");
        }

        if (!isPoint)
        {
            RunAll(slots, options.GetValue(Seed), options.GetValue(Output)!);
            return;
        }

        PointResult result = PointResult.Measure(ShapeOf(options), slots, options.GetValue(Seed));
        Console.WriteLine(
            options.GetValue(Json) ? JsonSerializer.Serialize(result, JsonSerializerOptions.Web) : PointResult.Tabulate(result));
    }

    private static CuckooParameters ShapeOf(ParseResult options)
    {
        string name = options.GetValue(Algorithm) ?? "advanced";
        var algorithm = Enum.Parse<InsertionAlgorithm>(name.Replace("-", ""), ignoreCase: true);
        (int core, double alpha) = (options.GetValue(Core), options.GetValue(Alpha));
        return (options.GetValue(D), options.GetValue(Load)) switch
        {
            (int d, null) => Shapes.WithD(algorithm, d, core, alpha),
            (null, double load) => CuckooParameters.Derive(algorithm, load, core, alpha),
            _ => throw new ArgumentException("Give either --d or --load: each follows from the other."),
        };
    }

    private static void RunAll(int slots, long seed, string folder)
    {
        Directory.CreateDirectory(folder);
        using var file = new StreamWriter(Path.Combine(folder, "paper.md"));
        var fill = new FillExperiments(slots, seed);
        var upkeep = new UpkeepExperiments(slots, seed);
        Report("Whole fills", fill.WholeFills());
        Report("Insert cost against 1/δ", fill.InsertCost(Image("insert-cost")));
        Report("Probes per hit against d", fill.HitProbes(Image("hit-probes")));
        Report("Core load by phase", fill.CoreLoad(Image("core-load")));
        Report("First-time probes per slot", fill.FirstTimeProbes(Image("first-time-probes")));
        Report("Percent of fills that fail", upkeep.FailureRate(Image("failures")));
        Report("Probes per delete and insert", upkeep.Deletes(Image("deletes")));
        Report("Memory during a rebuild", upkeep.RebuildMemory(Image("rebuild-memory")));
        Report("The default against the paper", upkeep.Departures());
        Console.Error.WriteLine($"Tables and plots are in {folder}.");

        string Image(string name) => Path.Combine(folder, $"paper-{name}.png");

        void Report(string title, MarkdownTable table)
        {
            Console.WriteLine($"### {title}\n\n{table}");
            file.WriteLine($"### {title}\n\n{table}");
        }
    }
}
