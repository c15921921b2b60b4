namespace DistCuckoo.Cli;

internal enum ExitCode
{
    Success = 0,

    /// <summary>There is no such key, or a condition on it does not hold.</summary>
    Absent = 1,

    /// <summary>Wrong usage or input, or a local file that cannot be read or written.</summary>
    BadInput = 2,

    /// <summary>The cluster failed or refused.</summary>
    Failed = 3,

    // 128 and the signal's number, as shells report them.
    Interrupted = 130,
    PipeClosed = 141,
    Terminated = 143,
}
