using Spectre.Console;
using Spectre.Console.Rendering;

namespace DistCuckoo.Cli.Output;

/// <summary>A bar on standard error that is gone when the work ends. Where that is no terminal, it shows nothing.</summary>
internal sealed class ProgressBar
{
    private ProgressTask? _task;
    private volatile string _detail = "";

    public static Task ShowAsync(Terminal terminal, string title, Func<ProgressBar, Task> work, bool visible = true)
    {
        var bar = new ProgressBar();
        return visible && terminal.ErrorIsTerminal && Environment.GetEnvironmentVariable("TERM") != "dumb"
            ? bar.DrawAsync(terminal, title, work)
            : work(bar);
    }

    /// <summary>With a <paramref name="total"/> of 0, the bar shows only that work goes on.</summary>
    public void Report(long done, long total, string detail)
    {
        _detail = detail;
        if (_task is not null && total > 0)
        {
            // Totals are estimates, and a task that once reaches its end stays finished.
            _task.IsIndeterminate = false;
            _task.Value = Math.Min(99.0, 100.0 * done / total);
        }
    }

    private Task DrawAsync(Terminal terminal, string title, Func<ProgressBar, Task> work) => terminal.NewErrorConsole().Progress()
        .AutoClear(true)
        .Columns(
            new TextColumn(_ => title),
            new ProgressBarColumn { Width = 24 },
            new TextColumn(task => task.IsIndeterminate ? "" : $"{task.Percentage,2:F0}%"),
            new ElapsedTimeColumn(),
            new TextColumn(_ => _detail))
        .StartAsync(context =>
        {
            _task = context.AddTask("work").IsIndeterminate();
            return work(this);
        });

    /// <summary>Spectre's own description column would read its text as markup.</summary>
    private sealed class TextColumn(Func<ProgressTask, string> text) : ProgressColumn
    {
        protected override bool NoWrap => true;

        public override IRenderable Render(RenderOptions options, ProgressTask task, TimeSpan deltaTime) =>
            new Text(SafeText.OfMessage(text(task)));
    }
}
