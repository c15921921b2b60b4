namespace DistCuckoo.Resp.Tests.Peers;

/// <summary>Seeded commands on a few keys, many of them wrong. No reply depends on the moment at which it is given.</summary>
internal sealed class CommandMaker(int seed)
{
    private static readonly string[] Keys = ["a", "b", "ab", "b*", "[a]", "\r\n\0\u00e9"];

    private static readonly string[] Values =
        ["", "x", "a text", "0", "1", "-7", "007", "+1", "-0", " 1", "9223372036854775807", "-9223372036854775808", "\r\n\0"];

    private static readonly string[] Numbers =
        ["0", "1", "-1", "2", "5", "-3", "20", "-100", "x", "", "1.0", "01", "9223372036854775808"];

    private static readonly string[] Extremes = ["9223372036854775807", "-9223372036854775808"];

    private readonly Random _random = new(seed);

    /// <summary>Each is later than the last, by more than a run takes, so that GT and LT have one answer.</summary>
    private long _lives = 1_000_000;

    /// <summary>One command or a whole transaction.</summary>
    public IEnumerable<string[]> Next()
    {
        string key = OneOf(Keys);
        if (_random.Next(12) > 0)
        {
            return [_random.Next(8) == 0 ? OnOthers() : Spoil(OnKey(key))];
        }

        return
        [
            .. Some<string[]>(1, () => ["WATCH", key]), .. Some(1, () => OnKey(key)), ["MULTI"],
            .. Some(3, () => _random.Next(10) == 0 ? [OneOf("PING", "MULTI", "UNWATCH", "NOPE", "GET")] : OnKey(key)),
            [_random.Next(8) == 0 ? "DISCARD" : "EXEC"],
        ];
    }

    private string[] OnKey(string key) => _random.Next(22) switch
    {
        < 4 => ["SET", key, OneOf(Values), .. Some(2, SetOption).SelectMany(option => option)],
        < 8 => [OneOf("GET", "get", "GETDEL", "STRLEN", "TYPE", "EXISTS", "DEL", "UNLINK", "MGET", "PERSIST"), key],
        8 or 9 => [OneOf("SETNX", "GETSET", "APPEND", "MSET"), key, OneOf(Values)],
        10 => [OneOf("INCR", "DECR"), key],
        11 => [OneOf("INCRBY", "DECRBY"), key, OneOf([.. Numbers, .. Extremes])],
        12 => [OneOf("GETRANGE", "SUBSTR"), key, OneOf([.. Numbers, .. Extremes]), OneOf([.. Numbers, .. Extremes])],
        13 => ["SETRANGE", key, OneOf(Numbers), OneOf(Values)],
        14 => _random.Next(2) == 0 ? ["SETEX", key, Time("EX"), "v"] : ["PSETEX", key, Time("PX"), "v"],
        15 or 16 => ["GETEX", key, .. Some(2, SetOption).SelectMany(option => option)],
        17 or 18 => Expire(key, OneOf(("EXPIRE", "EX"), ("PEXPIRE", "PX"), ("EXPIREAT", "EXAT"), ("PEXPIREAT", "PXAT"))),
        _ => [OneOf("TTL", "PTTL", "EXPIRETIME", "PEXPIRETIME"), key],
    };

    private string[] OnOthers() => _random.Next(10) switch
    {
        < 3 => [OneOf("MGET", "DEL", "EXISTS", "TOUCH", "MSET", "MSET"), .. Some(4, () => OneOf(Keys))],
        3 => ["MGET", .. Enumerable.Range(0, 100).Select(_ => OneOf(Keys))],
        4 or 5 => ["KEYS", _random.GetString("ab*?[]^-\\", _random.Next(1, 6))],
        6 => [OneOf("PING", "ECHO", "NOPE", "DBSIZE", "EXEC", "DISCARD", "AUTH"), .. Some(1, () => "word")],
        7 => ["SCAN", OneOf("x", "0"), OneOf("COUNT", "NOPE"), OneOf("0", "x")],
        8 => ["CLIENT", .. OneOf<string[]>(["GETNAME"], ["SETNAME", OneOf("me", "", "m e")], ["SETNAME"])],
        _ => _random.Next(10) == 0 ? ["FLUSHDB", OneOf("SYNC", "async", "x")] : ["SELECT", OneOf("0", "99", "x")],
    };

    private string[] Expire(string key, (string Command, string Form) kind) =>
    [
        kind.Command, key, Time(kind.Form),
        .. Some(2, () => OneOf("NX", "XX", "GT", "lt", "LT", "ZZ")),
    ];

    private string[] SetOption() => OneOf("NX", "xx", "GET", "KEEPTTL", "PERSIST", "EX", "px", "EXAT", "PXAT") switch
    {
        ("EX" or "px" or "EXAT" or "PXAT") and var form => [form, Time(form.ToUpperInvariant())],
        var flag => [flag],
    };

    private string Time(string form) => _random.Next(4) == 0
        ? OneOf("0", "-5", "x", form == "PXAT" ? "" : Extremes[0], form.StartsWith('E') ? Extremes[1] : "-1")
        : $"{(form.Length == 4 ? 9_000_000_000 + _random.Next(3) : _lives += 1000) * (form[0] == 'P' ? 1000 : 1)}";

    private string[] Spoil(string[] command) =>
        _random.Next(30) switch { 0 => command[..^1], 1 => [.. command, "extra"], _ => command };

    private T[] Some<T>(int most, Func<T> make) => [.. Enumerable.Range(0, _random.Next(most + 1)).Select(_ => make())];

    private T OneOf<T>(params T[] choices) => choices[_random.Next(choices.Length)];
}
