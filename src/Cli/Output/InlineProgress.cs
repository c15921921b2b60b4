namespace DistCuckoo.Cli.Output;

/// <summary>Reports on the caller's thread. <see cref="Progress{T}"/> would post them, late or out of order.</summary>
internal sealed class InlineProgress<T>(Action<T> report) : IProgress<T>
{
    public void Report(T value) => report(value);
}
