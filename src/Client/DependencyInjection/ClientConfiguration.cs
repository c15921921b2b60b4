using Microsoft.Extensions.Configuration;

namespace DistCuckoo.DependencyInjection;

/// <summary>
/// Binds the options, and reads the gateways in the other two forms that people write: a bare string and a list.
/// </summary>
internal static class ClientConfiguration
{
    private const string Gateways = nameof(DistCuckooClientOptions.Gateways);

    public static void Bind(IConfiguration configuration, DistCuckooClientOptions options)
    {
        IConfigurationSection own = configuration.GetSection("DistCuckoo");
        IConfiguration section = own.Exists() ? own : configuration;

        // A plain value beside a list comes from a source that overrides the file, such as an environment variable.
        string?[] forms =
        [
            section[Gateways],
            string.Join(',', section.GetSection(Gateways).GetChildren().Select(item => item.Value)),
            (section as IConfigurationSection)?.Value,
            options.Gateways,
        ];
        new ConfigurationBuilder()
            .AddConfiguration(section)
            .AddInMemoryCollection([new(Gateways, forms.FirstOrDefault(form => !string.IsNullOrEmpty(form)) ?? "")])
            .Build()
            .Bind(options);
    }
}
