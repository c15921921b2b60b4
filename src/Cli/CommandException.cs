namespace DistCuckoo.Cli;

/// <summary>Ends a command with one line that names the cause.</summary>
internal sealed class CommandException(string message, ExitCode code = ExitCode.BadInput) : Exception(message)
{
    public ExitCode Code => code;

    /// <summary>Gives any failure its line and exit code, with a sentence on what became of the work, if there is one.</summary>
    public static CommandException From(Exception error, string? aftermath = null)
    {
        (string cause, ExitCode code) = error switch
        {
            CommandException known => (known.Message, known.Code),
            OperationCanceledException => ("Interrupted.", ExitCode.Interrupted),
            InvalidValueException => (error.Message, ExitCode.BadInput),
            IOException or UnauthorizedAccessException => ($"Input or output failed: {error.Message}", ExitCode.BadInput),
            ArgumentException { ParamName: var name } => (error.Message.Replace($" (Parameter '{name}')", ""), ExitCode.BadInput),
            DistCuckooException => (error.Message, ExitCode.Failed),
            _ => ($"Unexpected {error.GetType().Name}: {error.Message}", ExitCode.Failed),
        };
        return new CommandException(aftermath is null ? cause : $"{cause.TrimEnd('.')}. {aftermath}", code);
    }
}
