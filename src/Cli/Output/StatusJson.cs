using System.Text.Json;
using System.Text.Json.Serialization;

namespace DistCuckoo.Cli.Output;

/// <summary>The cluster's status for programs. The serializer is generated, to start fast.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, UseStringEnumConverter = true, WriteIndented = true)]
[JsonSerializable(typeof(ClusterStatus))]
internal sealed partial class StatusJson : JsonSerializerContext
{
    public static void Print(Terminal terminal, ClusterStatus status) =>
        terminal.PrintOwnText(JsonSerializer.Serialize(status, Default.ClusterStatus) + Environment.NewLine);
}
