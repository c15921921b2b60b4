using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace DistCuckoo.Client.Tests.Shipping;

/// <summary>
/// Compiles each <c>csharp</c> block of a page by itself, as the Program.cs of a web project that sees the public surface only.
/// </summary>
internal static partial class ExampleCompiler
{
    /// <summary>The usings that an example may leave out, and the variables that it may take as given.</summary>
    private const string Surroundings = """
        global using DistCuckoo;
        global using DistCuckoo.Table;
        global using Microsoft.AspNetCore.Builder;
        global using Microsoft.AspNetCore.Http;
        global using Microsoft.Extensions.Configuration;
        global using Microsoft.Extensions.DependencyInjection;
        global using Microsoft.Extensions.Hosting;
        global using Microsoft.Extensions.Logging;
        global using Orleans;
        global using Orleans.Hosting;
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;
        global using static Given;

        static class Given
        {
            public static IDistCuckooClient table => throw null!;
            public static IServiceCollection services => throw null!;
            public static WebApplicationBuilder builder => throw null!;
            public static CancellationToken cancellationToken => default;
        }
        """;

    private static readonly CSharpCompilation Empty = CSharpCompilation.Create(
        "Example",
        [CSharpSyntaxTree.ParseText(Surroundings)],
        ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator)
            .Where(path => !Path.GetFileName(path).Contains(".Test"))
            .Select(path => MetadataReference.CreateFromFile(path)),
        new CSharpCompilationOptions(OutputKind.ConsoleApplication, nullableContextOptions: NullableContextOptions.Enable));

    /// <summary>Returns the errors of each block, with the page's own line numbers.</summary>
    public static List<string[]> Compile(string name, string page) => [.. Block().Matches(page).Select(block =>
    {
        Group code = block.Groups["code"];
        SyntaxTree tree =
            CSharpSyntaxTree.ParseText(new string('\n', page.AsSpan(0, code.Index).Count('\n')) + code.Value, path: name);
        bool hasStatements = tree.GetCompilationUnitRoot().Members.Any(SyntaxKind.GlobalStatement);
        return Empty.AddSyntaxTrees(tree)
            .WithOptions(hasStatements ? Empty.Options : Empty.Options.WithOutputKind(OutputKind.DynamicallyLinkedLibrary))
            .GetDiagnostics()
            .Where(diagnostic => diagnostic.Severity == DiagnosticSeverity.Error)
            .Select(diagnostic => diagnostic.ToString())
            .ToArray();
    })];

    [GeneratedRegex(@"^ *```(csharp|cs|c#) *\n(?<code>.*?)^ *```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Block();
}
