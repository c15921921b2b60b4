using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

internal enum TimeForm
{
    Seconds,
    Milliseconds,
    UnixSeconds,
    UnixMilliseconds,
}

/// <summary>When a command wants a key to expire: after so many milliseconds, or at so many since 1970.</summary>
internal readonly record struct Expiry(long Milliseconds, bool IsMoment)
{
    /// <summary>Returns null for a word that is no option of time.</summary>
    public static TimeForm? FormOf(string word) => word switch
    {
        "EX" => TimeForm.Seconds,
        "PX" => TimeForm.Milliseconds,
        "EXAT" => TimeForm.UnixSeconds,
        "PXAT" => TimeForm.UnixMilliseconds,
        _ => null,
    };

    public static int UnitOf(TimeForm form) => form is TimeForm.Seconds or TimeForm.UnixSeconds ? 1000 : 1;

    public static bool NamesMoment(TimeForm form) => form is TimeForm.UnixSeconds or TimeForm.UnixMilliseconds;

    /// <summary>A time past the table's latest expiry is cut to that.</summary>
    public static Expiry Read(Request request, int index, TimeForm form, bool mustBePositive)
    {
        Int128 milliseconds = (Int128)request.Integer(index) * UnitOf(form);
        long start = NamesMoment(form) ? 0 : DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        return milliseconds < (mustBePositive ? 1 : long.MinValue) || milliseconds + start > long.MaxValue
            ? throw new RespException($"ERR invalid expire time in '{request.Text(0).ToLowerInvariant()}' command")
            : new Expiry(Math.Min((long)milliseconds, Limits.LatestExpiry), NamesMoment(form));
    }

    public long MomentFor(Cell cell) => IsMoment ? Milliseconds : cell.Now + Milliseconds;
}
