namespace DistCuckoo.Layout.Tests;

public sealed class FloorTests
{
    /// <summary>From the ground up, as docs/architecture.md draws them.</summary>
    private static readonly List<string> GrainFloors =
    [
        "Diagnostics", Project.Root, "Data", "Durability", "Serving", "Ownership", "Maintenance", "Health", "Endpoints",
        "Hosting",
    ];

    public static TheoryData<string> Projects => [.. Project.Names];

    [Fact]
    public void Each_floor_of_the_grains_uses_only_those_below_it()
    {
        Use[] uses = Project.UsesBetweenFolders("Grains");

        Assert.Equal(GrainFloors.Order(), uses.SelectMany(use => (string[])[use.From, use.To]).Distinct().Order());
        AssertNone(uses.Where(use => GrainFloors.IndexOf(use.From) < GrainFloors.IndexOf(use.To)));
    }

    [Theory]
    [MemberData(nameof(Projects))]
    public void No_folders_use_each_other_in_a_circle(string project) =>
        AssertNone(InCircles(Project.UsesBetweenFolders(project)));

    [Fact]
    public void A_circle_is_found_however_long_it_is()
    {
        Use[] circle = [new("A", "B", "a", "b"), new("B", "C", "b", "c"), new("C", "A", "c", "a")];

        Assert.Equal(circle, InCircles([new("Top", "A", "top", "a"), .. circle, new("C", "Ground", "c", "ground")]));
        Assert.Empty(InCircles(circle[1..]));
    }

    private static IEnumerable<Use> InCircles(Use[] uses)
    {
        return uses.Where(use => Leads(use.To, use.From, seen: []));

        bool Leads(string from, string to, HashSet<string> seen) =>
            from == to || (seen.Add(from) && uses.Any(use => use.From == from && Leads(use.To, to, seen)));
    }

    /// <summary>Lists the rarest uses first, since those are most likely the ones that point the wrong way.</summary>
    private static void AssertNone(IEnumerable<Use> wrong)
    {
        string[] lines =
        [
            .. wrong.GroupBy(use => (use.From, use.To)).OrderBy(pair => pair.Count())
                .Select(pair => string.Join(", ", pair.Take(8))),
        ];
        Assert.True(lines.Length == 0, string.Join('\n', lines));
    }
}
