using System.Text.RegularExpressions;
using System.Xml.Linq;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;

namespace DistCuckoo.Layout.Tests;

/// <summary>A type in one folder of a project needs a type in another.</summary>
internal sealed record Use(string From, string To, string User, string Used)
{
    public override string ToString() => $"{From}/{User} uses {To}/{Used}";
}

/// <summary>
/// Reads what the folders of a project in <c>src</c> use of each other. ArchUnitNET finds the dependencies in the assembly,
/// and the source says where each type lives, since a public type's namespace does not follow its folder.
/// </summary>
internal static partial class Project
{
    /// <summary>The files beside the project file count as one folder. A program's top-level statements are in none.</summary>
    public const string Root = ".";

    private static readonly string Sources = Path.Combine(Repository.Root, "src");

    public static IEnumerable<string> Names =>
        Directory.GetDirectories(Sources).Where(folder => Directory.GetFiles(folder, "*.csproj") is [_]).Select(Path.GetFileName);

    public static Use[] UsesBetweenFolders(string name)
    {
        string project = Path.Combine(Sources, name);
        Dictionary<string, string> folders = FoldersOfTypes(project);
        Architecture built = new ArchLoader().LoadFilteredDirectory(AppContext.BaseDirectory, AssemblyOf(project)).Build();
        Assert.Empty(folders.Keys.Except(built.Types.Select(Outermost)));
        return
        [
            .. (from type in built.Types
                from dependency in type.Dependencies
                from target in dependency.TargetGenericArguments.SelectMany(Within).Append(dependency.Target)
                let user = folders.GetValueOrDefault(Outermost(type))
                let used = folders.GetValueOrDefault(Outermost(target))
                where user is not null && used is not null && user != used
                select new Use(user, used, type.Name, target.Name)).Distinct(),
        ];
    }

    private static IEnumerable<IType> Within(GenericArgument argument) =>
        argument.GenericArguments.SelectMany(Within).Append(argument.Type);

    private static string Outermost(IType type) => type.FullName.Split('+', '`', '[', '&')[0];

    private static string AssemblyOf(string project)
    {
        string file = Directory.GetFiles(project, "*.csproj").Single();
        string named = XDocument.Load(file).Descendants("AssemblyName").SingleOrDefault()?.Value;
        return (named ?? Path.GetFileNameWithoutExtension(file)) + ".dll";
    }

    private static Dictionary<string, string> FoldersOfTypes(string project)
    {
        Dictionary<string, string> folders = [];
        foreach (string file in Directory.GetFiles(project, "*.cs", SearchOption.AllDirectories))
        {
            string folder = Path.GetRelativePath(project, Path.GetDirectoryName(file)).Split(Path.DirectorySeparatorChar)[0];
            string source = File.ReadAllText(file);
            if (folder is not ("bin" or "obj") && NamespaceLine().Match(source) is { Success: true } space)
            {
                foreach (Match type in TypeLine().Matches(source))
                {
                    folders[$"{space.Groups[1]}.{type.Groups[1]}"] = folder;
                }
            }
        }

        return folders;
    }

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex NamespaceLine();

    [GeneratedRegex(
        @"^(?:public|internal) [a-z ]*(?:class|struct|interface|enum|record|delegate \S+) (\w+)", RegexOptions.Multiline)]
    private static partial Regex TypeLine();
}
