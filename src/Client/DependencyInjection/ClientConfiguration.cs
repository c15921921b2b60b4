using Microsoft.Extensions.Configuration;

namespace DistCuckoo.DependencyInjection;

/// <summary>Binds the options, and reads the gateways in the other two forms that people write: a bare string and a list.</summary>
internal static class ClientConfiguration
{
    public static void Bind(IConfiguration configuration, DistCuckooClientOptions options)
    {
        IConfigurationSection own = configuration.GetSection("DistCuckoo");
        IConfiguration section = own.Exists() ? own : configuration;
        if (section is IConfigurationSection { Value: { Length: > 0 } gateways })
        {
            options.Gateways = gateways;
        }

        if (section.GetChildren().Any())
        {
            section.Bind(options);
        }

        // A plain value beside a list comes from a source that overrides the file, such as an environment variable.
        IConfigurationSection list = section.GetSection(nameof(options.Gateways));
        if (string.IsNullOrEmpty(list.Value) && list.GetChildren().Any())
        {
            options.Gateways = string.Join(',', list.GetChildren().Select(item => item.Value));
        }
    }
}
