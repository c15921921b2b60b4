namespace DistCuckoo.Storage;

/// <summary>Gives rare, blocking work a thread of its own, so that a store that hangs cannot use up the thread pool.</summary>
internal static class Blocking
{
    public static Task<T> Run<T>(Func<T> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, Options, TaskScheduler.Default);

    public static Task Run(Action work) => Task.Factory.StartNew(work, CancellationToken.None, Options, TaskScheduler.Default);

    private static TaskCreationOptions Options =>
        TaskCreationOptions.LongRunning | TaskCreationOptions.DenyChildAttach
        | TaskCreationOptions.RunContinuationsAsynchronously;
}
