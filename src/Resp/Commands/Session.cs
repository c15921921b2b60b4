using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>The state of one connection, which decides what its requests mean.</summary>
internal sealed class Session(Backend backend, long id, Allowance allowance)
{
    public Backend Backend => backend;

    public DistCuckooClient Table => backend.Table;

    public Allowance Allowance => allowance;

    public Transaction Transaction { get; } = new(allowance);

    public long Id => id;

    public bool IsLoggedIn { get; set; } = !backend.HasPassword;

    public bool IsResp3 { get; set; }

    public ReadOnlyMemory<byte> Name { get; set; }

    /// <summary>Nothing after the current command is to be read.</summary>
    public bool IsEnding { get; set; }

    public Command Interpret(Request request)
    {
        CommandSpec? spec = request.Refusal is null ? CommandTable.Find(request[0].Span) : null;
        if (FindObstacle(request, spec) is { } obstacle)
        {
            return spec?.Name == "exec" ? Transaction.Abort(obstacle) : Transaction.Refuse(obstacle);
        }

        Command command;
        try
        {
            command = spec!.Parse(request, this);
        }
        catch (RespException error)
        {
            command = Answer.Error(error.Message);
        }

        return Transaction.IsOpen && spec!.Kind != CommandKind.Control
            ? Transaction.Queue(command, request)
            : Transaction.Observe(command);
    }

    private static string Unknown(Request request)
    {
        string arguments = "";
        for (int i = 1; i < request.Count && arguments.Length < Request.LongestQuote; i++)
        {
            string text = request.Text(i);
            arguments += $"'{text[..Math.Min(text.Length, Request.LongestQuote - arguments.Length)]}' ";
        }

        return $"ERR unknown command '{request.Text(0)}', with args beginning with: {arguments}";
    }

    private string? FindObstacle(Request request, CommandSpec? spec)
    {
        if (spec is null)
        {
            // A web page can make a browser post to this port, and the lines of the body would run as commands.
            IsEnding |= request.Refusal is null && (request.Is(0, "POST") || request.Is(0, "Host:"));
            return request.Refusal ?? (IsEnding ? "ERR this port speaks the Redis protocol, not HTTP" : Unknown(request));
        }

        return (spec.Arity < 0 ? request.Count < -spec.Arity : request.Count != spec.Arity)
                ? RespException.Arity(spec.Name).Message
            : !IsLoggedIn && spec.Name is not ("auth" or "hello" or "quit" or "reset") ? "NOAUTH Authentication required."
            : Transaction.IsOpen && spec.Kind == CommandKind.Server ? "ERR Command not allowed inside a transaction"
            : request.Count > 2 && BecomesParts(spec)
                && !allowance.Fits(request.Bytes + (request.Count / spec.KeyStep * Command.BytesPerKey)) ? Allowance.Refusal
            : null;
    }

    /// <summary>Whether it takes a command for each key. A long MGET is one batch, unless a transaction must see it.</summary>
    private bool BecomesParts(CommandSpec spec) =>
        spec is { KeyStep: > 0, Kind: not CommandKind.Control } && (spec.Name != "mget" || Transaction.IsActive);
}
