namespace DistCuckoo.Resp.Wire;

/// <summary>Refuses one command. The message is the error reply, with its code.</summary>
internal sealed class RespException(string message) : Exception(message)
{
    public static RespException Syntax => new("ERR syntax error");

    public static RespException Arity(string command) => new($"ERR wrong number of arguments for '{command}' command");
}

/// <summary>The input is not RESP, so there is no telling where the next command starts.</summary>
internal sealed class ProtocolException(string problem) : Exception($"ERR Protocol error: {problem}");
