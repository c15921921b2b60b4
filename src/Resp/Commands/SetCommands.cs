using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>SET, and the older commands that are forms of it.</summary>
internal static class SetCommands
{
    public static KeyCommand Set(Request request)
    {
        Condition condition = default;
        (TimeForm Form, int Index)? time = null;
        bool returnsOld = false, keepsExpiry = false;
        for (int i = 3; i < request.Count; i++)
        {
            string word = request.Word(i);
            bool hasOperand = i + 1 < request.Count;
            if (word == "GET")
            {
                returnsOld = true;
            }
            else if (word == "KEEPTTL" && time is null)
            {
                keepsExpiry = true;
            }
            else if (Expiry.FormOf(word) is { } form && hasOperand && !keepsExpiry && (time?.Form ?? form) == form)
            {
                time = (form, ++i);
            }
            else
            {
                Condition? next = word switch
                {
                    "NX" => new(Test.Absent),
                    "XX" => new(Test.Present),
                    _ => hasOperand ? Condition.Comparison(word, request[++i]) : null,
                };
                condition = next is { } given && (condition.Test == Test.None || condition.Test == given.Test)
                    ? given
                    : throw RespException.Syntax;
            }
        }

        Expiry? expiry = time is var (unit, index) ? Expiry.Read(request, index, unit, mustBePositive: true) : null;
        return new Write(request[2], condition, expiry, keepsExpiry, returnsOld).On(request.Key(1));
    }

    public static KeyCommand SetIfAbsent(Request request) =>
        new Write(request[2], new(Test.Absent)) { Done = Reply.One, NotDone = Reply.Zero }.On(request.Key(1));

    public static KeyCommand SetExpiring(Request request, TimeForm form) =>
        new Write(request[3], Expiry: Expiry.Read(request, 2, form, mustBePositive: true)).On(request.Key(1));

    public static KeyCommand GetAndSet(Request request) => new Write(request[2], ReturnsOld: true).On(request.Key(1));

    public static ManyKeysCommand SetMany(Request request) => request.Count % 2 == 0
        ? throw RespException.Arity("mset")
        : new([.. Enumerable.Range(1, request.Count / 2).Select(n => new Write(request[2 * n]).On(request.Key((2 * n) - 1)))],
            _ => Reply.Ok);

    private sealed record Write(
        ReadOnlyMemory<byte> Value,
        Condition Condition = default,
        Expiry? Expiry = null,
        bool KeepsExpiry = false,
        bool ReturnsOld = false)
    {
        public Reply Done { get; init; } = Reply.Ok;

        public Reply NotDone { get; init; } = Reply.Null;

        public KeyCommand On(Key key)
        {
            OperationCode? code = (Condition.Test, Expiry is { IsMoment: true }) switch
            {
                _ when KeepsExpiry || ReturnsOld => null,
                (Test.None, var isMoment) => isMoment ? OperationCode.SetUntil : OperationCode.Set,
                (Test.Absent, false) => OperationCode.TryAdd,
                (Test.Equal, false) => OperationCode.CompareAndSet,
                _ => null,
            };

            // A plain set's yes and no tell only whether the key was there.
            Reply no = Condition.Test == Test.None ? Done : NotDone;
            return new KeyCommand(
                key, Apply, code is { } known ? new(known, Done, no, Value, Expiry?.Milliseconds ?? 0, Condition.Operand) : null);
        }

        private Reply Apply(Cell cell)
        {
            if (Condition.ErrorFor(cell) is { } error)
            {
                return error;
            }

            Reply? old = ReturnsOld ? cell.ValueOrNull : null;
            if (!Condition.HoldsFor(cell))
            {
                return old ?? NotDone;
            }

            cell.Set(Value);
            if (Expiry is { } expiry)
            {
                cell.ExpireAt(expiry.MomentFor(cell));
            }
            else if (!KeepsExpiry)
            {
                cell.Persist();
            }

            return old ?? Done;
        }
    }
}
