using System.Text;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>What clients send to set a connection up, and to keep it.</summary>
internal static class ConnectionCommands
{
    private const int LongestName = 1024;

    private static readonly Answer Pong = new(Reply.Status("PONG"));

    public static Answer Ping(Request request) =>
        request.Count switch { 1 => Pong, 2 => new(Reply.Bulk(request[1])), _ => throw RespException.Arity("ping") };

    public static Answer Select(Request request) =>
        request.Integer(1) == 0 ? Answer.Ok : Answer.Error("ERR DB index is out of range");

    public static Answer Quit(Session session)
    {
        session.IsEnding = true;
        return Answer.Ok;
    }

    public static Answer Reset(Session session)
    {
        (session.IsLoggedIn, session.IsResp3, session.Name) = (!session.Backend.HasPassword, false, default);
        return session.Transaction.End(new Answer(Reply.Status("RESET")));
    }

    public static Answer Auth(Request request, Session session)
    {
        if (request.Count > 3)
        {
            throw RespException.Syntax;
        }

        if (request.Count == 2 && !session.Backend.HasPassword)
        {
            return Answer.Error(
                "ERR AUTH <password> called without any password configured for the default user. "
                + "Are you sure your configuration is correct?");
        }

        LogIn(session, request.Count == 3 ? request[1].Span : "default"u8, request[request.Count - 1].Span);
        return Answer.Ok;
    }

    public static Answer Hello(Request request, Session session)
    {
        long version = session.IsResp3 ? 3 : 2;
        if (request.Count > 1 && !CanonicalNumber.TryParse(request[1].Span, out version))
        {
            return Answer.Error("ERR Protocol version is not an integer or out of range");
        }

        if (version is not (2 or 3))
        {
            return Answer.Error("NOPROTO unsupported protocol version");
        }

        ReadOnlyMemory<byte> name = session.Name;
        for (int i = 2; i < request.Count; i++)
        {
            if (request.Is(i, "AUTH") && i + 2 < request.Count)
            {
                LogIn(session, request[++i].Span, request[++i].Span);
            }
            else
            {
                name = request.Is(i, "SETNAME") && i + 1 < request.Count
                    ? CheckName(request[++i])
                    : throw new RespException($"ERR Syntax error in HELLO option '{request.Text(i)}'");
            }
        }

        if (!session.IsLoggedIn)
        {
            return Answer.Error("NOAUTH Log in first. Send HELLO 3 AUTH default PASSWORD, or AUTH.");
        }

        (session.IsResp3, session.Name) = (version == 3, name);
        return new(Reply.Map(
            ("server", Reply.Bulk("redis")),
            ("version", Reply.Bulk(ServerCommands.RedisVersion)),
            ("proto", Reply.Integer(version)),
            ("id", Reply.Integer(session.Id)),
            ("mode", Reply.Bulk("standalone")),
            ("role", Reply.Bulk("master")),
            ("modules", Reply.Array())));
    }

    public static Answer Client(Request request, Session session)
    {
        switch (request.Word(1), request.Count)
        {
            case ("ID", 2):
                return new(Reply.Integer(session.Id));
            case ("GETNAME", 2):
                return new(session.Name.IsEmpty ? Reply.Null : Reply.Bulk(session.Name));
            case ("SETNAME", 3):
                session.Name = CheckName(request[2]);
                return Answer.Ok;
            case ("SETINFO", 4):
                return Answer.Ok;
            case ("INFO", 2):
                string name = Encoding.ASCII.GetString(session.Name.Span);
                return new(Reply.Verbatim($"id={session.Id} name={name} db=0 user=default resp={(session.IsResp3 ? 3 : 2)}\n"));
            default:
                throw ServerCommands.BadSubcommand(request, "ID", "GETNAME", "SETNAME", "SETINFO", "INFO");
        }
    }

    private static void LogIn(Session session, ReadOnlySpan<byte> user, ReadOnlySpan<byte> password) =>
        session.IsLoggedIn = session.Backend.Accepts(password) && user.SequenceEqual("default"u8)
            ? true
            : throw new RespException("WRONGPASS invalid username-password pair or user is disabled.");

    private static byte[] CheckName(ReadOnlyMemory<byte> name) =>
        name.Span.ContainsAnyExceptInRange((byte)'!', (byte)'~')
            ? throw new RespException("ERR Client names cannot contain spaces, newlines or special characters.")
        : name.Length > LongestName ? throw new RespException($"ERR a client's name may have at most {LongestName} bytes")
        : name.ToArray();
}
