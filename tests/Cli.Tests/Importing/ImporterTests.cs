using System.Text;
using DistCuckoo.Cli.Importing;

namespace DistCuckoo.Cli.Tests.Importing;

public class ImporterTests
{
    private const int Batch = Importer.BatchRows;

    [Fact]
    public async Task Repeats_are_counted_across_batches_and_apart_from_keys_that_were_there()
    {
        HashSet<Key> table = ["5", "6"];
        var importer = new Importer((entries, _) => Task.FromResult(entries.LongCount(entry => !table.Add(entry.Key))));
        await importer.RunAsync(Rows(50_000, keys: 40_000), () => { }, default);
        Assert.Equal(
            [
                "Imported 50,000 rows with 40,000 distinct keys.",
                "10,000 rows repeated an earlier key, and the last value won. The first is '1' on line 40001.",
                "2 rows replaced a key that was already in the table.",
            ],
            importer.Tally.Describe());
    }

    [Fact]
    public async Task The_next_batch_is_read_while_one_is_stored_and_no_more()
    {
        var secondRead = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        long stored = 0;
        var importer = new Importer(async (entries, cancellation) =>
        {
            await secondRead.Task.WaitAsync(TimeSpan.FromSeconds(30), cancellation);
            Interlocked.Add(ref stored, entries.Count);
            return 0;
        });
        await importer.RunAsync(Rows(5 * Batch).Select(Watch), () => { }, default);
        Assert.Equal(5 * Batch, stored);

        Row Watch(Row row)
        {
            Assert.True(row.Line <= Interlocked.Read(ref stored) + (2 * Batch));
            _ = row.Line == 2 * Batch && secondRead.TrySetResult();
            return row;
        }
    }

    [Theory]
    [InlineData(1, "Nothing was stored.")]
    [InlineData(Batch + 1, "Stored 16,384 rows, from lines 1 to 16384, and none after.")]
    [InlineData(Batch + 3, "Stored 16,386 rows, from lines 1 to 16386, and none after.")]
    public async Task Every_row_above_a_bad_one_is_stored(int badLine, string aftermath)
    {
        int stored = 0;
        var importer = new Importer((entries, _) => Task.FromResult(0L * (stored += entries.Count)));
        IEnumerable<Row> rows = Rows(3 * Batch).Select(row => row.Line == badLine ? throw Row.Bad(badLine, "Why.") : row);
        var error = await Assert.ThrowsAsync<CommandException>(() => importer.RunAsync(rows, () => { }, default));
        Assert.Equal($"Bad row at line {badLine}. Why. {aftermath}", error.Message);
        Assert.Equal((ExitCode.BadInput, badLine - 1), (error.Code, stored));
    }

    [Fact]
    public async Task A_batch_that_fails_in_part_is_accounted_for()
    {
        var importer = new Importer((entries, _) => entries.Count == Batch
            ? Task.FromResult(0L)
            : throw new OutcomeUnknownException("No answer.") { FailedKeys = ["a", "b"], UnknownKeys = ["c"] });
        var error = await Assert.ThrowsAsync<CommandException>(() => importer.RunAsync(Rows(Batch + 10), () => { }, default));
        Assert.Equal(ExitCode.Failed, error.Code);
        Assert.Contains(
            "Stored 16,384 rows, from lines 1 to 16384. "
            + "Of the 10 rows from lines 16385 to 16394, 7 were stored and 1 more may have been",
            error.Message);
    }

    [Fact]
    public async Task An_interrupt_lets_the_batch_under_way_finish()
    {
        using var interrupt = new CancellationTokenSource();
        var importer = new Importer(async (_, _) =>
        {
            await interrupt.CancelAsync();
            return 0;
        });
        var error = await Assert.ThrowsAsync<CommandException>(
            () => importer.RunAsync(Rows(3 * Batch), () => { }, interrupt.Token));
        Assert.Equal(ExitCode.Interrupted, error.Code);
        Assert.Equal("Interrupted. Stored 16,384 rows, from lines 1 to 16384, and none after.", error.Message);
    }

    private static IEnumerable<Row> Rows(int count, int keys = int.MaxValue) =>
        Enumerable.Range(1, count).Select(line => Row.Checked(line, Encoding.UTF8.GetBytes($"{line % keys}"), []));
}
