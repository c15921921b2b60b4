using System.Collections.Concurrent;
using System.Net;
using System.Text.Json;
using DistCuckoo.Silo.StatusPage;
using PuppeteerSharp;

namespace DistCuckoo.Silo.Tests.StatusPage;

/// <summary>A silo's status page in a headless Chromium of its own.</summary>
internal sealed class Tab : IAsyncDisposable
{
    private const int PatienceMilliseconds = 90_000;

    private readonly IBrowser _browser;

    private Tab(IBrowser browser, IPage page) => (_browser, Page) = (browser, page);

    public IPage Page { get; }

    public ConcurrentQueue<string> Requests { get; } = [];

    /// <summary>Uncaught errors, and what the browser itself complains of, such as a breach of the content policy.</summary>
    public ConcurrentQueue<string> Errors { get; } = [];

    /// <summary>If set, what the page is given in place of the silo's report.</summary>
    public ClusterStatus Pretend { get; set; }

    public static string FindChromium() => Needs.Program("chromium", "chromium-browser", "google-chrome");

    public static async Task<Tab> OpenAsync(SiloProcess silo, ClusterStatus pretend = null)
    {
        IBrowser browser = await Puppeteer.LaunchAsync(new LaunchOptions
        {
            ExecutablePath = FindChromium(),
            Timeout = PatienceMilliseconds,
            DefaultViewport = new ViewPortOptions { Width = 1280, Height = 900 },
            Args =
            [
                "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
                "--disable-component-update", "--disable-sync", "--no-proxy-server",
                "--host-resolver-rules=\"MAP * ~NOTFOUND, EXCLUDE 127.0.0.1\"",
                .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(),
            ],
        });
        try
        {
            var tab = new Tab(browser, await browser.NewPageAsync()) { Pretend = pretend };
            await tab.ListenAsync();
            await tab.Page.GoToAsync(silo.Url("/").ToString(), PatienceMilliseconds);
            return tab;
        }
        catch
        {
            await browser.DisposeAsync();
            throw;
        }
    }

    /// <summary>The text that is visible in each match.</summary>
    public Task<string[]> TextsAsync(string selector) => Page.EvaluateFunctionAsync<string[]>(
        """
        selector => [...document.querySelectorAll(selector)]
          .filter(found => found.checkVisibility()).map(found => found.innerText.replace(/\s+/g, " ").trim())
        """,
        selector);

    public Task WaitForAsync(string selector, string text) => Eventually.True(
        async () => (await TextsAsync(selector)).Any(found => found.Contains(text)), what: $"{selector} shows '{text}'");

    public async Task<BoundingBox> BoxAsync(string selector) =>
        await (await Page.QuerySelectorAsync(selector)).BoundingBoxAsync();

    public ValueTask DisposeAsync() => _browser.DisposeAsync();

    private async Task ListenAsync()
    {
        Page.PageError += (_, error) => Errors.Enqueue(error.Message);
        Page.Console += (_, line) => Errors.Enqueue(line.Message.Text);
        await Page.SetRequestInterceptionAsync(true);
        Page.AddRequestInterceptor(request =>
        {
            Requests.Enqueue(request.Url);
            return Pretend is { } cluster && request.Url.EndsWith("/status.json", StringComparison.Ordinal)
                ? request.RespondAsync(new ResponseData
                {
                    Status = HttpStatusCode.OK,
                    Body = JsonSerializer.Serialize(new StatusReport("here", null, cluster), StatusJson.Default.StatusReport),
                })
                : request.ContinueAsync();
        });
    }
}
