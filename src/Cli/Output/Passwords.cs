using System.Text.RegularExpressions;

namespace DistCuckoo.Cli.Output;

/// <summary>An address in the wrong place is taken for a file or a command, and an error would repeat its password.</summary>
internal static partial class Passwords
{
    /// <summary>Masks in <paramref name="message"/> whatever may be a password in one of the arguments.</summary>
    public static string Hide(string message, string[] arguments)
    {
        foreach (string argument in arguments)
        {
            foreach (string secret in Secret().Matches(argument).Select(match => match.Value))
            {
                string mask = secret.EndsWith('@') ? "***@" : "password=***";

                // A long argument is quoted only in part, which may end within the password.
                message = message.Replace(Words.Quote(argument), Words.Quote(argument.Replace(secret, mask)));
                message = message.Replace(secret, mask);
            }
        }

        return message;
    }

    /// <summary>A URL's login, with its scheme or without, or a connection string's password. C:\ starts neither.</summary>
    [GeneratedRegex(@"(?<=://|:(?![/\\])).+@|password=[^,;]+", RegexOptions.IgnoreCase | RegexOptions.Singleline)]
    private static partial Regex Secret();
}
