using System.Text;
using System.Text.RegularExpressions;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Reading;

/// <summary>
/// Reads lines of <c>NAME=value</c>. DotNetEnv is not used since it fills in <c>$NAME</c> from this process's environment,
/// which would change a password unnoticed or store a secret.
/// </summary>
internal sealed partial class EnvReader(InputText text, Notes notes)
{
    public IEnumerable<Row> ReadRows()
    {
        while (ReadLine() is { } line)
        {
            if (line.AsSpan().TrimStart() is [] or ['#', ..])
            {
                continue;
            }

            long number = text.LinesRead;
            Match name = Name().Match(line);
            string value = line[name.Length..];
            value = value.TrimStart(' ', '\t') switch
            {
                _ when !name.Success => throw Row.Bad(
                    number, "It is not NAME=value. Several lines need quotes. If this is no .env file, pass --format."),
                ['"' or '\'', ..] quoted => ReadQuoted(quoted, number),
                _ => ReadBare(value, number),
            };
            yield return Row.Checked(number, Encoding.UTF8.GetBytes(name.Groups["name"].Value), Encoding.UTF8.GetBytes(value));
        }
    }

    [GeneratedRegex(@"^[\s\uFEFF]*(export\s+)?(?<name>[^\s=#""']+)\s*=")]
    private static partial Regex Name();

    [GeneratedRegex("[ \t]#")]
    private static partial Regex Comment();

    [GeneratedRegex(@"(?<!\\)\$[{(A-Za-z_]")]
    private static partial Regex Variable();

    [GeneratedRegex(@"\\[nrt\\""$]")]
    private static partial Regex Escape();

    /// <summary>Returns the index of the quote that closes a value, or -1.</summary>
    private static int FindEnd(string line, char quote)
    {
        for (int i = 0; i < line.Length; i += quote == '"' && line[i] == '\\' ? 2 : 1)
        {
            if (line[i] == quote)
            {
                return i;
            }
        }

        return -1;
    }

    private string? ReadLine()
    {
        if (!text.TryReadLine(out ReadOnlyMemory<byte> line))
        {
            return null;
        }

        text.Check(line.Span, text.LinesRead);
        return Encoding.UTF8.GetString(line.Span);
    }

    private string ReadBare(string value, long number)
    {
        if (Comment().Match(value) is { Success: true } comment)
        {
            notes.Add($"Took the # on line {number} as the start of a comment. To keep it, put the value in quotes.");
            value = value[..comment.Index];
        }

        NoteVariables(value, number);
        return value.Trim(' ', '\t');
    }

    private string ReadQuoted(string start, long number)
    {
        (char quote, string line) = (start[0], start[1..]);
        var value = new StringBuilder();
        int end;
        while ((end = FindEnd(line, quote)) < 0)
        {
            value.Append(line).Append('\n');
            line = (value.Length <= 2 * Limits.ValueBytes ? ReadLine() : null)
                ?? throw Row.Bad(number, "Its value opens a quote that is never closed.");
        }

        if (line.AsSpan(end + 1).TrimStart() is not ([] or ['#', ..]))
        {
            throw Row.Bad(number, @"Text follows its value's closing quote. Inside double quotes, write a quote as \"".");
        }

        string inside = value.Append(line, 0, end).ToString();
        if (quote == '\'')
        {
            return inside;
        }

        NoteVariables(inside, number);
        return Escape().Replace(inside, escape =>
        {
            notes.Add($"Decoded escapes in double quotes, such as {escape} on line {number}. Single quotes keep them.");
            return Regex.Unescape(escape.Value);
        });
    }

    private void NoteVariables(string value, long number)
    {
        if (Variable().IsMatch(value))
        {
            notes.Add($"A $, as on line {number}, is kept as text: no variable is filled in.");
        }
    }
}
