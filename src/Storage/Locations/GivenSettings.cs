using System.Globalization;

namespace DistCuckoo.Storage.Locations;

/// <summary>
/// What the user asked of a PostgreSQL connection. As in psql, the location beats its service, which beats the variables.
/// Each setting is taken out as it is dealt with, so that none can be passed over.
/// </summary>
internal sealed class GivenSettings
{
    private readonly Dictionary<string, GivenSetting> _settings = [];

    public GivenSettings(string location, Func<string, string?> variables)
    {
        Variables = variables;
        AddWeaker(PostgresUrl.IsOne(location) ? PostgresUrl.Read(location) : ConnectionString.Read(location));
        List<GivenSetting> environment =
        [
            .. PostgresKeywords.Libpq.Where(keyword => keyword.Variable is not null)
                .Select(keyword => new GivenSetting(keyword.Name, variables(keyword.Variable!) ?? "", keyword.Variable)),
        ];
        if ((Take("service") ?? environment.Find(setting => setting is { Key: "service", Value.Length: > 0 })) is { } service)
        {
            AddWeaker(ServiceFile.Read(service, variables));
        }

        AddWeaker(environment.FindAll(setting => setting.Key != "service"));
    }

    public Func<string, string?> Variables { get; }

    public IEnumerable<GivenSetting> Remaining => _settings.Values;

    public GivenSetting? Find(string name) => _settings.GetValueOrDefault(GivenSetting.Fold(name));

    public GivenSetting? Take(string name) =>
        _settings.Remove(GivenSetting.Fold(name), out GivenSetting? setting) ? setting : null;

    public int? TakeNumber(string name) =>
        Take(name) is not { } setting ? null
        : int.TryParse(setting.Value, CultureInfo.InvariantCulture, out int number) ? number
        : throw setting.Refused("must be a whole number");

    /// <summary>Takes one of <paramref name="words"/>, and returns it in <see cref="GivenSetting.Word"/>'s spelling.</summary>
    public string? TakeWord(string name, params string[] words) =>
        Take(name) is not { } setting ? null
        : words.Any(word => GivenSetting.Fold(word) == setting.Word) ? setting.Word
        : throw setting.Refused($"must be {(words.Length > 1 ? "one of " : "")}{string.Join(", ", words)} for a silo");

    public T? TakeChoice<T>(string name, params string[] words)
        where T : struct, Enum => TakeWord(name, words) is { } word ? Enum.Parse<T>(word, ignoreCase: true) : null;

    private void AddWeaker(List<GivenSetting> settings)
    {
        for (int i = settings.Count - 1; i >= 0; i--)
        {
            GivenSetting setting = settings[i];
            if (!PostgresKeywords.Knows(setting.Name))
            {
                // A password that lacks its quotes or escapes spills into what looks like further settings.
                bool maySpill = settings[..i].Exists(earlier => earlier.IsSecret) || !setting.Key.All(char.IsAsciiLetter)
                    || settings[i..].Exists(later => !later.IsSecret && later.Value.Contains('@'));
                throw maySpill
                    ? new StoreLocationException("The store has an unknown setting, or a password that needs quotes or escapes.")
                    : setting.Refused("is unknown");
            }

            if (!setting.IsSecret && (setting.Value.Contains("://", StringComparison.Ordinal) && setting.Key != "oauthissuer"
                || setting.Value.Replace(" ", "").Contains("password=", StringComparison.OrdinalIgnoreCase)))
            {
                throw setting.Refused("runs on into a URL or a password. Part settings by spaces or by semicolons, not both");
            }

            if (setting.Value.Length > 0)
            {
                _settings.TryAdd(setting.Key, setting);
            }
        }
    }
}
