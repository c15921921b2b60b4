using System.Runtime.ExceptionServices;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Importing;

/// <summary>
/// Stores rows in batches, one after another so that the last of equal keys wins, and reads each batch while the one before
/// is being stored. However it ends, it can say which rows are in the table.
/// </summary>
internal sealed class Importer(Func<IReadOnlyList<TableEntry>, CancellationToken, Task<long>> store)
{
    public const int BatchRows = 16 * 1024;

    private const int BatchBytes = 4 * 1024 * 1024;

    /// <summary>How long Ctrl-C waits for the batch under way, to be able to tell what became of it.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    public ImportTally Tally { get; } = new();

    public async Task RunAsync(IEnumerable<Row> source, Action progress, CancellationToken cancellation)
    {
        using var giveUp = new CancellationTokenSource();
        using CancellationTokenRegistration link = cancellation.Register(() => giveUp.CancelAfter(Grace));

        // Not disposed: when this ends early, a read may still be waiting for input. At its end it tidies up by itself.
        IEnumerator<Row> rows = source.GetEnumerator();
        Task<Batch>? next = Task.Run(() => Read(rows), cancellation);
        List<Row>? underWay = null;
        try
        {
            while (next is not null)
            {
                Batch batch = await next.WaitAsync(cancellation);
                cancellation.ThrowIfCancellationRequested();
                next = batch.IsLast ? null : Task.Run(() => Read(rows), cancellation);
                if (batch.Rows.Count > 0)
                {
                    underWay = batch.Rows;
                    Tally.Add(batch.Rows, await store(batch.Rows.ConvertAll(row => row.Entry), giveUp.Token));
                    underWay = null;
                    progress();
                }

                batch.Failure?.Throw();
            }
        }
        catch (Exception error)
        {
            throw CommandException.From(error, DescribeStop(underWay, error));
        }
    }

    private static Batch Read(IEnumerator<Row> source)
    {
        List<Row> rows = [];
        try
        {
            for (int bytes = 0; rows.Count < BatchRows && bytes < BatchBytes;)
            {
                if (!source.MoveNext())
                {
                    return new Batch(rows, IsLast: true);
                }

                rows.Add(source.Current);
                bytes += source.Current.Entry.Key.Length + source.Current.Entry.Value.Length;
            }

            return new Batch(rows, IsLast: false);
        }
        catch (Exception error) when (error is CommandException or IOException)
        {
            // The rows above a bad one are stored first, so that where the import stops does not depend on batches.
            return new Batch(rows, IsLast: true, ExceptionDispatchInfo.Capture(error));
        }
    }

    private string DescribeStop(List<Row>? underWay, Exception error)
    {
        if (underWay is null || (error is DistCuckooException refusal && refusal.FailedKeys.Count == underWay.Count))
        {
            return Tally.DescribeStored() + (Tally.Rows > 0 ? ", and none after." : ".");
        }

        string before = Tally.Rows > 0 ? $"{Tally.DescribeStored()}. " : "";
        (string batch, string source) = underWay[0].Line == Row.NoLine
            ? ($"next {Words.Count(underWay.Count, "key")}", "from the server")
            : ($"{Words.Count(underWay.Count, "row")} from {Words.Lines(underWay[0].Line, underWay[^1].Line)}", "the file");
        int unknown = (error as OutcomeUnknownException)?.UnknownKeys.Count ?? 0;
        string outcome = error is DistCuckooException { FailedKeys.Count: int failed } && failed + unknown > 0
            ? $"{underWay.Count - failed - unknown:N0} were stored{(unknown > 0 ? $" and {unknown:N0} more may have been" : "")}"
            : "any may have been stored";
        return $"{before}Of the {batch}, {outcome}; none after. It is safe to import {source} again.";
    }

    private sealed record Batch(List<Row> Rows, bool IsLast, ExceptionDispatchInfo? Failure = null);
}
