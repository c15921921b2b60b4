using System.Globalization;
using System.Net;

namespace DistCuckoo.Protocol;

/// <summary>An address to dial, as people write it: a name or a number, with or without a port.</summary>
internal readonly record struct GatewayAddress(string Host, int Port)
{
    public const int DefaultPort = 30000;

    /// <exception cref="FormatException">The list is empty, or one of its items is no address.</exception>
    public static GatewayAddress[] ParseList(string list)
    {
        string[] items = list.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        return items.Length > 0
            ? [.. items.Select(Parse).Distinct()]
            : throw new FormatException("No gateway address was given. Write host:port, as in localhost:30000.");
    }

    public static GatewayAddress Parse(string text) =>
        TryParse(text, out GatewayAddress address)
            ? address
            : throw new FormatException(
                // A database URL given here by mistake would carry its password into the message.
                $"'{(text.Contains('@') ? "…" + text[text.LastIndexOf('@')..] : text)}' is not a gateway address. "
                + "Write host:port, as in localhost:30000 or [::1]:30000.");

    public static bool TryParse(string text, out GatewayAddress address)
    {
        int colon = text.LastIndexOf(':');
        bool hasPort = colon >= 0 && (text.IndexOf(':') == colon || (colon > 0 && text[colon - 1] == ']'));
        string host = (hasPort ? text[..colon] : text).Trim('[', ']');
        int port = DefaultPort;
        bool valid = Uri.CheckHostName(host) != UriHostNameType.Unknown
            && (!hasPort || int.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out port))
            && port is > 0 and <= IPEndPoint.MaxPort;
        address = new GatewayAddress(host, port);
        return valid;
    }

    public override string ToString() => Host.Contains(':') ? $"[{Host}]:{Port}" : $"{Host}:{Port}";
}
