using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace DistCuckoo.Silo.Configuration;

/// <summary>Reads settings: a flag beats a variable, which beats the file. An error names the value's source.</summary>
internal sealed partial class SettingValues
{
    private const string DefaultFile = "distcuckoo.json";

    private readonly Dictionary<Setting, (string Text, string Source)> _values = [];
    private readonly Func<string, string?> _variables;

    public SettingValues(ParseResult flags, Func<string, string?> variables)
    {
        _variables = variables;
        foreach (Setting setting in Setting.All)
        {
            if (flags.GetResult(setting.Option) is { Implicit: false } flag)
            {
                string text = setting.Option is Option<string[]>
                    ? new JsonArray([.. flag.Tokens.Select(one => one.Value)]).ToJsonString()
                    : flag.Tokens is [.., var token] ? token.Value
                    : bool.TrueString;
                _values[setting] = (text, setting.Flag);
            }
            else if (variables(setting.Variable) is { Length: > 0 } variable && !IsServiceLink(setting, variable))
            {
                _values[setting] = (variable, setting.Variable);
            }
        }

        if ((Text(Setting.SettingsFile) ?? (File.Exists(DefaultFile) ? DefaultFile : null)) is { } path)
        {
            ReadFile(path);
        }
    }

    public string? Text(Setting setting) => _values.TryGetValue(setting, out var value) ? value.Text : null;

    /// <summary>A variable that has neither a flag nor a place in the file.</summary>
    public string? Secret(string variable) => _variables(variable) is { Length: > 0 } text ? text : null;

    /// <summary>The values of a repeated flag. A variable or the file gives one value, or a JSON array of them.</summary>
    public string[]? List(Setting setting)
    {
        if (!_values.TryGetValue(setting, out var value))
        {
            return null;
        }

        try
        {
            return value.Text.StartsWith('[')
                ? [.. JsonNode.Parse(value.Text)!.AsArray().Select(item => item?.GetValue<string>() ?? throw new JsonException())]
                : [value.Text];
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new SettingsException($"{value.Source} must be one value, or a JSON array of strings.");
        }
    }

    public bool IsOn(Setting setting) => Parse<bool>(setting, "true or false", text => text.ToUpperInvariant() switch
    {
        "TRUE" or "1" or "YES" => true,
        "FALSE" or "0" or "NO" => false,
        _ => null,
    }) ?? false;

    public int? Number(Setting setting, int least, int most) => Parse<int>(
        setting,
        $"a whole number from {least} to {most}",
        text => int.TryParse(text, CultureInfo.InvariantCulture, out int n) && n >= least && n <= most ? n : null);

    public long? Bytes(Setting setting) =>
        Parse<long>(setting, "a size such as 512MiB or 4GB", text => (long?)Scaled(text, BytesIn));

    public TimeSpan? Time(Setting setting) => Parse<TimeSpan>(setting, "a time such as 500ms, 5s or 2m", text =>
        Scaled(text, MillisecondsIn) is { } milliseconds and < int.MaxValue ? TimeSpan.FromMilliseconds(milliseconds) : null);

    public T? Parse<T>(Setting setting, string expected, Func<string, T?> parse)
        where T : struct
    {
        if (!_values.TryGetValue(setting, out var value))
        {
            return null;
        }

        string shown = value.Text.Contains('@') ? "that" : $"'{value.Text}'";
        return parse(value.Text.Trim()) ?? throw new SettingsException($"{value.Source} must be {expected}, not {shown}.");
    }

    /// <summary>Kubernetes sets NAME_PORT=tcp://… for each Service, such as one called distcuckoo or distcuckoo-silo.</summary>
    private static bool IsServiceLink(Setting setting, string variable) =>
        setting.Variable.EndsWith("_PORT", StringComparison.Ordinal) && variable.StartsWith("tcp://", StringComparison.Ordinal);

    private static double? BytesIn(string unit) => unit switch
    {
        "" or "B" => 1,
        [var prefix, .. "" or "I" or "IB"] when "KMGT".IndexOf(prefix) is >= 0 and var power => Math.Pow(1024, power + 1),
        [var prefix, 'B'] when "KMGT".IndexOf(prefix) is >= 0 and var power => Math.Pow(1000, power + 1),
        _ => null,
    };

    private static double? MillisecondsIn(string unit) =>
        unit switch { "MS" => 1, "S" or "" => 1000, "M" => 60_000, "H" => 3_600_000, _ => null };

    private static double? Scaled(string text, Func<string, double?> factorOf) =>
        Quantity().Match(text) is { Success: true } match
            ? double.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture)
                * factorOf(match.Groups[2].Value.ToUpperInvariant())
            : null;

    /// <summary>So that max-memory, max_memory and MaxMemory are one name.</summary>
    private static string Letters(string name) => string.Concat(name.Where(char.IsLetter)).ToUpperInvariant();

    [GeneratedRegex(@"^([0-9]{1,15}(?:\.[0-9]+)?) ?([A-Za-z]*)$")]
    private static partial Regex Quantity();

    private void ReadFile(string path)
    {
        try
        {
            var lenient = new JsonDocumentOptions { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip };
            using JsonDocument file = JsonDocument.Parse(File.ReadAllText(path), lenient);
            var properties = file.RootElement.EnumerateObject();
            foreach (JsonProperty property in properties.Where(given => given.Value.ValueKind != JsonValueKind.Null))
            {
                Setting setting = Setting.All.FirstOrDefault(known => Letters(known.Name) == Letters(property.Name))
                    ?? throw new SettingsException($"{path} has an unknown setting, '{property.Name}'. See --help.");
                _values.TryAdd(setting, (property.Value.ToString(), $"'{property.Name}' in {path}"));
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // The parser's own message may quote the file, which can hold a password.
            string place = error is JsonException { LineNumber: { } line } ? $" (line {line + 1})" : "";
            throw new SettingsException($"{path} is not a JSON object{place}.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new SettingsException($"Cannot read the settings file: {error.Message}");
        }
    }
}
