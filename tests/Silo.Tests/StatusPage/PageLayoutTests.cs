using DistCuckoo.Protocol;
using PuppeteerSharp;

namespace DistCuckoo.Silo.Tests.StatusPage;

/// <summary>The page on made-up reports, for states that a real cluster passes through too quickly or is too small for.</summary>
public sealed class PageLayoutTests : SiloTest
{
    private const string Overflows = "document.documentElement.scrollWidth > document.documentElement.clientWidth";

    [Fact]
    public async Task A_rebuild_shows_its_progress_and_a_split_shard_half_the_width()
    {
        ClusterStatus cluster = ClusterOf([32, 33, .. Enumerable.Range(17, 15)]);
        await using Tab tab = await OpenAsync(cluster);
        (BoundingBox lower, BoundingBox upper) = (await tab.BoxAsync("#shard-32"), await tab.BoxAsync("#shard-33"));
        Assert.Equal((double)(await tab.BoxAsync("#shard-17")).Width, (double)(upper.X + upper.Width - lower.X), tolerance: 0.5);

        foreach ((double progress, string overall) in new[] { (0.25, "12"), (0.75, "37") })
        {
            tab.Pretend = Change(cluster, 20, shard => shard with { RebuildProgress = progress }) with
            {
                Maintenance = new MaintenanceStatus { TargetLoad = 0.97, Pending = [20, 21], CurrentShard = 20 },
            };
            await tab.WaitForAsync("#shard-20.rebuilding", $"rebuilding {progress * 100}%");
            Assert.Equal(
                overall, await tab.Page.EvaluateExpressionAsync<string>("document.querySelector('#plan-meter').ariaValueNow"));
        }

        Assert.Empty(tab.Errors);
    }

    [Fact]
    public async Task A_thousand_shards_stay_readable_in_hash_order_on_any_screen()
    {
        int[] ids = [.. ShardId.Initial(1000).OrderBy(id => id.FirstHash).Select(id => id.Number)];
        await using Tab tab = await OpenAsync(Change(ClusterOf(ids), 1500, shard => shard with { Load = 0.5, Phase = 2 }));
        Assert.Equal(
            ids.Select(id => $"shard-{id}"),
            await tab.Page.EvaluateExpressionAsync<string[]>("[...document.querySelectorAll('.shard')].map(cell => cell.id)"));
        Assert.InRange((await tab.BoxAsync("#map")).Height, 1, 900);

        foreach ((string label, string shown) in new[] { ("load", ".50"), ("phase", "2"), ("owner", "A") })
        {
            await tab.Page.ClickAsync($"#labels [value={label}]");
            Assert.Equal([shown], await tab.TextsAsync("#shard-1500"));
        }

        await tab.Page.HoverAsync("#shard-1025");
        await tab.WaitForAsync("#details", "Shard #1025 Hashes 00400000–007fffff Owner silo2");
        await tab.Page.FocusAsync("#map");
        await tab.Page.Keyboard.PressAsync("ArrowRight");
        await tab.WaitForAsync("#details", "Shard #1026");

        foreach (int width in (int[])[1280, 360])
        {
            await tab.Page.SetViewportAsync(new ViewPortOptions { Width = width, Height = 900 });
            await Eventually.True(async () =>
                (await tab.BoxAsync("#shard-1500")).Width >= 24 && !await tab.Page.EvaluateExpressionAsync<bool>(Overflows));
        }

        Assert.Empty(tab.Errors);
    }

    [Fact]
    public async Task Text_stays_text_in_light_and_dark()
    {
        const string Markup = "<img src=x><b>bold</b>&amp;";
        ClusterStatus cluster =
            Change(ClusterOf([2, 3]), 3, shard => shard with { State = ShardState.Damaged, Problem = Markup });
        await using Tab tab = await OpenAsync(cluster with
        {
            Silos = [new SiloStatistics { Name = Markup, Host = Markup }],
            Problems = [new ClusterProblem { Message = Markup }],
        });
        string[] places = await tab.TextsAsync("#problems li, #details, .silo strong, .silo .quiet");
        Assert.Equal(4, places.Count(text => text.Contains(Markup)));
        Assert.Empty(await tab.Page.QuerySelectorAllAsync("main img, main b"));

        foreach ((string scheme, bool isLight) in new[] { ("light", true), ("dark", false) })
        {
            await tab.Page.EmulateMediaFeaturesAsync([new() { MediaFeature = MediaFeature.PrefersColorScheme, Value = scheme }]);
            Assert.Equal((isLight, !isLight), (await IsBrightAsync("backgroundColor"), await IsBrightAsync("color")));
        }

        Assert.Empty(tab.Errors);

        Task<bool> IsBrightAsync(string property) =>
            tab.Page.EvaluateFunctionAsync<bool>(
                @"name => getComputedStyle(document.body)[name].match(/\d+/)[0] > 128", property);
    }

    private static ClusterStatus ClusterOf(int[] ids) => new()
    {
        Silos = [.. Enumerable.Range(0, 3).Select(i => new SiloStatistics { Name = $"silo{i}", MaxBytes = 1 << 30 })],
        Shards =
        [
            .. ids.Select(id =>
                new ShardStatistics { Id = id, Silo = $"silo{id % 3}", State = ShardState.Serving, Load = 0.9, Phase = 3 }),
        ],
    };

    private static ClusterStatus Change(ClusterStatus cluster, int id, Func<ShardStatistics, ShardStatistics> change) =>
        cluster with { Shards = [.. cluster.Shards.Select(shard => shard.Id == id ? change(shard) : shard)] };

    private async Task<Tab> OpenAsync(ClusterStatus pretend)
    {
        Tab.FindChromium();
        Tab tab = await Tab.OpenAsync(await StartSiloAsync(), pretend);
        await tab.WaitForAsync("#details", "Shard");
        return tab;
    }
}
