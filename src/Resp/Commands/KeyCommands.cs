using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>The commands that delete keys, or ask whether they are there.</summary>
internal static class KeyCommands
{
    private static readonly Shortcut Deletion = new(OperationCode.Delete, Reply.One, Reply.Zero);
    private static readonly Shortcut Presence = new(OperationCode.Contains, Reply.One, Reply.Zero);
    private static readonly Shortcut TypeName = new(OperationCode.Contains, Reply.Status("string"), Reply.Status("none"));

    public static Command Delete(Request request) => Count(request, key => DeleteIf(key, default));

    public static Command Exists(Request request) =>
        Count(request, key => new KeyCommand(key, static cell => cell.Exists ? Reply.One : Reply.Zero, Presence));

    public static KeyCommand Type(Request request) =>
        new(request.Key(1), static cell => cell.Exists ? TypeName.Yes : TypeName.No, TypeName);

    public static KeyCommand DeleteOnCondition(Request request) => DeleteIf(request.Key(1), request.Count switch
    {
        2 => default,
        4 => Condition.Comparison(request.Word(2), request[3]) ?? new(Test.Unknown),
        _ => throw RespException.Arity("delex"),
    });

    public static KeyCommand DeleteIf(Key key, Condition condition) => new(
        key,
        cell => condition.ErrorFor(cell) ?? (condition.HoldsFor(cell) && cell.Delete() ? Reply.One : Reply.Zero),
        condition.Test switch
        {
            Test.None => Deletion,
            Test.Equal => Deletion with { Code = OperationCode.CompareAndDelete, Expected = condition.Operand },
            _ => null,
        });

    private static Command Count(Request request, Converter<Key, KeyCommand> each) => request.Count == 2
        ? each(request.Key(1))
        : new ManyKeysCommand(
            Array.ConvertAll(request.Keys(), each), replies => Reply.Integer(replies.Count(reply => reply == Reply.One)));
}
