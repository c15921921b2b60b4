using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Serialization;
using YamlDotNet.Serialization.NamingConventions;

namespace DistCuckoo.Silo.Tests.Compose;

/// <summary>docker-compose.yml, with every <c>${VARIABLE:-default}</c> at its default.</summary>
internal sealed class ComposeFile
{
    public static string Location => Path.Combine(Repository.Root, "docker-compose.yml");

    public Dictionary<string, Service> Services { get; set; }

    public Dictionary<string, object> Volumes { get; set; }

    public Dictionary<string, Service> Silos => Services.Where(service => service.Value.Build is not null).ToDictionary();

    public static ComposeFile Read()
    {
        string text = Regex.Replace(File.ReadAllText(Location), @"\$\{\w+:-([^}]*)\}", "$1");
        return new DeserializerBuilder().WithNamingConvention(UnderscoredNamingConvention.Instance).IgnoreUnmatchedProperties()
            .Build().Deserialize<ComposeFile>(new MergingParser(new Parser(new StringReader(text))));
    }

    internal sealed class Service
    {
        public string Build { get; set; }

        public string[] Entrypoint { get; set; }

        public string[] Command { get; set; } = [];

        public Dictionary<string, string> Environment { get; set; } = [];

        public string[] Ports { get; set; } = [];

        public string[] Volumes { get; set; } = [];

        public HealthCheck Healthcheck { get; set; }

        public string MemLimit { get; set; }

        public string Restart { get; set; }

        public string StopGracePeriod { get; set; }
    }

    internal sealed class HealthCheck
    {
        public string[] Test { get; set; }
    }
}
