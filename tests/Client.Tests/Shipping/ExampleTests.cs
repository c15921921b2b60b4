namespace DistCuckoo.Client.Tests.Shipping;

public sealed class ExampleTests
{
    [Fact]
    public void Every_example_in_the_readmes_and_the_manual_compiles()
    {
        string[] folders = ["", "docs", "src"];
        List<string[]> blocks =
        [
            .. folders
                .SelectMany(folder => Directory.EnumerateFiles(Path.Combine(Repository.Root, folder), "*.md"))
                .SelectMany(path => ExampleCompiler.Compile(Path.GetRelativePath(Repository.Root, path), File.ReadAllText(path))),
        ];
        Assert.NotEmpty(blocks);
        Assert.True(blocks.All(errors => errors.Length == 0), string.Join('\n', blocks.SelectMany(errors => errors)));
    }

    [Fact]
    public void An_example_that_uses_what_is_internal_fails_with_its_line()
    {
        List<string[]> blocks = ExampleCompiler.Compile("page.md", "Text\n\n```csharp\nArguments.Milliseconds(null);\n```\n");
        Assert.StartsWith("page.md(4,1): error CS0122", Assert.Single(Assert.Single(blocks)));
    }
}
