using System.CommandLine;
using System.Runtime.InteropServices;

namespace DistCuckoo.Bench.Table;

internal static class TableCommand
{
    private const int WarmUpKeys = 100_000;

    public static Command Create()
    {
        var keys = new Option<int>("--keys") { Description = "The number of keys.", DefaultValueFactory = _ => 5_000_000 };
        keys.Validators.Add(result =>
        {
            if (result.Tokens is [var token] && int.TryParse(token.Value, out int n) && n is < WarmUpKeys or > 15_000_000)
            {
                result.AddError("--keys must be from 100,000 to 15 million.");
            }
        });
        var command = new Command("table", "The table's speed and memory beside Dictionary<byte[], byte[]>.") { keys };
        command.SetAction(result => Run(result.GetValue(keys)));
        return command;
    }

    private static void Run(int count)
    {
        // A small run first, so that the compiler's time and memory are not measured.
        new FootprintBenchmark(WarmUpKeys).Run();
        new SpeedBenchmark(WarmUpKeys).Run();

        Console.WriteLine(
            $"{count:N0} keys of {Workload.KeyBytes} bytes with values of {Workload.ValueBytes}; " +
            $"{Environment.ProcessorCount} cores, {RuntimeInformation.RuntimeIdentifier}, " +
            $"{RuntimeInformation.FrameworkDescription}.\n");
        Console.WriteLine(new FootprintBenchmark(count).Run());
        var speed = new SpeedBenchmark(count);
        Console.WriteLine(speed.Run());
        Console.WriteLine($"The table's lookups and overwrites allocated {speed.Allocated} managed bytes in all.\n");
        Console.WriteLine(EnduranceBenchmark.Run(count));
    }
}
