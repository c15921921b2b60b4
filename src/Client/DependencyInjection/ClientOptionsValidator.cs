using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace DistCuckoo.DependencyInjection;

internal sealed class ClientOptionsValidator(IServiceProviderIsService services) : IValidateOptions<DistCuckooClientOptions>
{
    public ValidateOptionsResult Validate(string? name, DistCuckooClientOptions options)
    {
        List<string> problems = options.FindProblems(hostHasOrleans: services.IsService(typeof(IGrainFactory)));
        if (options.TlsDirectory is { Length: > 0 } directory && FindTlsProblem(directory, options.Gateways) is { } problem)
        {
            problems.Add(problem);
        }

        return problems.Count == 0
            ? ValidateOptionsResult.Success
            : ValidateOptionsResult.Fail(problems.Select(one => string.IsNullOrEmpty(name) ? one : $"Client '{name}': {one}"));
    }

    private static string? FindTlsProblem(string directory, string? gateways)
    {
        if (string.IsNullOrWhiteSpace(gateways))
        {
            return "TlsDirectory needs Gateways. The host's own Orleans client takes its TLS settings from Orleans.";
        }

        try
        {
            _ = TlsIdentity.Load(directory, TlsIdentity.ClientName);
            return null;
        }
        catch (ArgumentException error)
        {
            return error.Message;
        }
    }
}
