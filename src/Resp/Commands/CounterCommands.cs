using System.Globalization;
using System.Text;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

/// <summary>The INCR and DECR family.</summary>
internal static class CounterCommands
{
    private const NumberStyles Fraction =
        NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;
    private const int LongestFraction = 5 * 1024;
    private const int Decimals = 17;

    private static readonly Reply NotAFloat = Reply.Error("ERR value is not a valid float");
    private static readonly Reply NotFinite = Reply.Error("ERR increment would produce NaN or Infinity");

    public static KeyCommand Add(Request request, long delta) => new(
        request.Key(1),
        cell =>
        {
            long before = 0;
            if (cell.Exists && !CanonicalNumber.TryParse(cell.Value.Span, out before))
            {
                return Failures.NotAnInteger;
            }

            if ((Int128)before + delta != unchecked(before + delta))
            {
                return Failures.Overflow;
            }

            cell.Set(Encoding.ASCII.GetBytes((before + delta).ToString(CultureInfo.InvariantCulture)));
            return Reply.Integer(before + delta);
        },
        new Shortcut(OperationCode.IncrementCanonical, Reply.Null, Reply.Null, Number: delta));

    public static KeyCommand Subtract(Request request) => request.Integer(2) is not long.MinValue and var amount
        ? Add(request, -amount)
        : throw new RespException("ERR decrement would overflow");

    public static KeyCommand AddFraction(Request request) => new(request.Key(1), cell =>
    {
        ReadOnlySpan<byte> before = cell.Exists ? cell.Value.Span : "0"u8, delta = request[2].Span;
        if ((Parse(before) + Parse(delta)) is not { } rough)
        {
            return NotAFloat;
        }

        if (!double.IsFinite(rough))
        {
            return NotFinite;
        }

        // Redis adds in 80 bits, so that 0.1 and 0.2 make 0.3. Decimals do that too, as far as they reach.
        string sum = Math.Abs(rough) < 1e28
            && decimal.TryParse(before, Fraction, CultureInfo.InvariantCulture, out decimal left)
            && decimal.TryParse(delta, Fraction, CultureInfo.InvariantCulture, out decimal right)
                ? Math.Round(left + right, Decimals).ToString("0.#################", CultureInfo.InvariantCulture)
                : rough.ToString("F0", CultureInfo.InvariantCulture);
        cell.Set(Encoding.ASCII.GetBytes(sum));
        return Reply.Bulk(cell.Value);
    });

    private static double? Parse(ReadOnlySpan<byte> text) =>
        Ascii.EqualsIgnoreCase(text is [(byte)'+' or (byte)'-', .. var rest] ? rest : text, "inf") ? double.PositiveInfinity
        : text.Length < LongestFraction && !text.Contains((byte)0)
            && double.TryParse(text, Fraction, CultureInfo.InvariantCulture, out double number) && !double.IsNaN(number) ? number
        : null;
}
