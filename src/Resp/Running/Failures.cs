using DistCuckoo.Errors;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>The table's failures as error replies. Only the code <see cref="Unknown"/> leaves a write in doubt.</summary>
internal static class Failures
{
    public const string Unknown = "UNKNOWN";

    public static Reply NotAnInteger { get; } = Reply.Error(Request.NotAnInteger);

    public static Reply Overflow { get; } = Reply.Error("ERR increment or decrement would overflow");

    public static Reply NoRoom { get; } = Reply.Error(Allowance.Refusal);

    public static Reply ReplyTo(Failure failure) =>
        failure == Failure.Of(Outcome.NotANumber) ? NotAnInteger
        : failure == Failure.Of(Outcome.Overflow) ? Overflow
        : ReplyTo(failure.ToException());

    public static Reply ReplyTo(Exception error) => Reply.Error(error switch
    {
        RespException => error.Message,
        OutcomeUnknownException => $"{Unknown} {error.Message}",
        ClusterUnavailableException => $"TRYAGAIN {error.Message}",
        MemoryLimitException => $"OOM command not allowed when used memory > 'maxmemory'. {error.Message}",
        _ => $"ERR {error.Message}",
    });

    /// <summary>For a command on several keys, of which these failed. Doubt comes first.</summary>
    public static Reply OfParts(ErrorReply[] errors, int keys)
    {
        ErrorReply cause = Array.Find(errors, error => error.Text.StartsWith(Unknown, StringComparison.Ordinal)) ?? errors[0];
        return errors.Length == keys
            ? cause
            : Reply.Error($"{cause.Text} (This is so for {errors.Length} of the {keys} keys. The command ran on the others.)");
    }
}
