using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>The EXPIRE and TTL families, PERSIST and GETEX.</summary>
internal static class ExpiryCommands
{
    public static KeyCommand Expire(Request request, TimeForm form)
    {
        HashSet<string> options = [];
        for (int i = 3; i < request.Count; i++)
        {
            options.Add(request.Word(i) is "NX" or "XX" or "GT" or "LT"
                ? request.Word(i)
                : throw new RespException($"ERR Unsupported option {request.Text(i)}"));
        }

        if (options.Contains("NX") && options.Count > 1)
        {
            throw new RespException("ERR NX and XX, GT or LT options at the same time are not compatible");
        }

        if (options.Contains("GT") && options.Contains("LT"))
        {
            throw new RespException("ERR GT and LT options at the same time are not compatible");
        }

        var expiry = Expiry.Read(request, 2, form, mustBePositive: false);
        return new(
            request.Key(1),
            cell =>
            {
                long moment = expiry.MomentFor(cell);
                if (!cell.Exists || !options.All(option => Allows(option, cell.ExpiresAt, moment)))
                {
                    return Reply.Zero;
                }

                cell.ExpireAt(moment);
                return Reply.One;
            },
            options.Count == 0 && expiry is { IsMoment: false, Milliseconds: > 0 }
                ? new Shortcut(OperationCode.Expire, Reply.One, Reply.Zero, Number: expiry.Milliseconds)
                : null);
    }

    public static KeyCommand Tell(Request request, TimeForm form) => new(request.Key(1), cell =>
    {
        long milliseconds = Math.Max(0, cell.ExpiresAt - (Expiry.NamesMoment(form) ? 0 : cell.Now));
        int unit = Expiry.UnitOf(form);
        return Reply.Integer(!cell.Exists ? -2 : cell.ExpiresAt == 0 ? -1 : (milliseconds + (unit / 2)) / unit);
    });

    public static KeyCommand Persist(Request request) =>
        new(request.Key(1), static cell => cell.Persist() ? Reply.One : Reply.Zero);

    public static KeyCommand GetAndExpire(Request request)
    {
        (TimeForm Form, int Index)? time = null;
        bool persists = false;
        for (int i = 2; i < request.Count; i++)
        {
            if (request.Is(i, "PERSIST") && time is null)
            {
                persists = true;
            }
            else
            {
                time = Expiry.FormOf(request.Word(i)) is { } form && ++i < request.Count
                    && !persists && (time?.Form ?? form) == form
                    ? (form, i)
                    : throw RespException.Syntax;
            }
        }

        Expiry? expiry;
        try
        {
            expiry = time is var (unit, index) ? Expiry.Read(request, index, unit, mustBePositive: true) : null;
        }
        catch (RespException error)
        {
            // Redis looks for the key before it reads the time.
            return new(request.Key(1), cell => cell.Exists ? Reply.Error(error.Message) : Reply.Null);
        }

        return new(request.Key(1), cell =>
        {
            Reply value = cell.ValueOrNull;
            if (cell.Exists && expiry is { } wanted)
            {
                cell.ExpireAt(wanted.MomentFor(cell));
            }
            else if (persists)
            {
                cell.Persist();
            }

            return value;
        });
    }

    /// <summary>A key without an expiry, whose <paramref name="current"/> is 0, counts as expiring last of all.</summary>
    private static bool Allows(string option, long current, long wanted) => option switch
    {
        "NX" => current == 0,
        "XX" => current != 0,
        "GT" => current != 0 && wanted > current,
        _ => current == 0 || wanted < current,
    };
}
