using System.Reflection;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace DistCuckoo.Client.Tests.Shipping;

[Trait("Suite", "Slow")]
public sealed class Release1Tests(SharedTable shared)
{
    private const string Usings = """
        global using System;
        global using System.Collections.Generic;
        global using System.Threading;
        global using System.Threading.Tasks;
        """;

    private static readonly Assembly Sdk = typeof(IDistCuckooClient).Assembly;

    private readonly string _key = NewKey();

    [Fact]
    public Task A_program_that_implements_the_released_interfaces_still_compiles_and_runs() =>
        RunAsync(Compile("Program", "Recompiled", MetadataReference.CreateFromFile(Sdk.Location)));

    [Fact]
    public Task Its_old_build_runs_on_this_sdk() =>
        RunAsync(Compile("Program", "OldBuild", MetadataReference.CreateFromImage(Compile("Surface", Sdk.GetName().Name))));

    private static byte[] Compile(string file, string assembly, params MetadataReference[] sdk)
    {
        string path = Path.Combine(Repository.Root, "tests", "Client.Tests", "Shipping", "Release1", file + ".cs.txt");
        IEnumerable<MetadataReference> others = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES"))
            .Split(Path.PathSeparator)
            .Where(other => other != Sdk.Location)
            .Select(other => MetadataReference.CreateFromFile(other));
        using var image = new MemoryStream();
        var result = CSharpCompilation.Create(
            assembly,
            [CSharpSyntaxTree.ParseText(Usings), CSharpSyntaxTree.ParseText(File.ReadAllText(path))],
            [.. others, .. sdk],
            new CSharpCompilationOptions(OutputKind.DynamicallyLinkedLibrary)).Emit(image);
        Assert.DoesNotContain(result.Diagnostics, diagnostic => diagnostic.Severity >= DiagnosticSeverity.Warning);
        return image.ToArray();
    }

    private async Task RunAsync(byte[] program)
    {
        MethodInfo main = Assembly.Load(program).GetType("Decorator").GetMethod("RunAsync");
        await using IDistCuckooClient old = await (Task<IDistCuckooClient>)main.Invoke(null, [shared.Gateways, _key]);
        Assert.Equal("42", await shared.Client.GetStringAsync(_key + ":copy"));

        // What can be made atomically from the released members works on it.
        Assert.Equal("42", await old.GetAndSetAsync(_key, "43"));
        DateTimeOffset before = DateTimeOffset.UtcNow;
        Assert.True(await old.CompareAndExpireAsync(_key, "43", Hour));
        await shared.AssertTtlAsync(_key, Hour, before);
        IDistCuckooClient view = old.WithPrefix(_key + ":");
        Assert.Equal(1, await view.CountAsync());
        Assert.Equal("copy", (await view.Admin.ExportAsync().SingleAsync()).Key);
        Assert.Equal(1, await view.DeleteByPrefixAsync(default));

        // The rest says what is missing, and changes nothing.
        Func<Task>[] missing =
        [
            async () => await old.GetEntryAsync(_key),
            async () => await old.CompareAndDeleteAsync(_key, "43"),
            async () => await old.GetAndDeleteAsync(_key),
            async () => await old.IncrementOrCreateAsync(_key, Hour),
            async () => await old.LockAsync(_key, Hour),
            async () => await old.TryLockAsync(_key, Hour),
        ];
        await Assert.AllAsync(missing, async call =>
            Assert.StartsWith("Decorator does not implement", (await Assert.ThrowsAsync<NotSupportedException>(call)).Message));
        Assert.Equal("43", await old.GetStringAsync(_key));
    }
}
