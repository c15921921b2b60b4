using DistCuckoo.Grains.Health;
using DistCuckoo.Silo.Configuration;
using DistCuckoo.Silo.StatusPage;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Silo.Http;

/// <summary>The silo's HTTP routes. All are read-only, and none shows a key or a value.</summary>
internal static class HttpEndpoints
{
    /// <summary>A browser may load only this silo's own files, and may not turn a string into markup.</summary>
    private const string ContentSecurityPolicy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
        + "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    public static void Add(WebApplicationBuilder builder, SiloSettings settings)
    {
        builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(settings.Bound, settings.HttpPort));
        builder.Services.AddRoutingCore().AddSingleton(settings).AddSingleton<StatusReporter>();
    }

    public static WebApplication Map(WebApplication app)
    {
        app.Use((context, next) =>
        {
            IHeaderDictionary headers = context.Response.Headers;
            headers.ContentSecurityPolicy = ContentSecurityPolicy;
            headers.XContentTypeOptions = "nosniff";
            headers.CacheControl = "no-store";
            return next(context);
        });
        StatusPageRoutes.Map(app);
        app.MapGet("/health/live", context => Answer(context, StatusCodes.Status200OK, "live"));
        app.MapGet("/health/ready", context =>
        {
            Verdict verdict = context.RequestServices.GetRequiredService<Readiness>().Judge();
            int status = verdict.IsReady ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable;
            return Answer(context, status, verdict.Text);
        });
        app.MapPrometheusScrapingEndpoint();
        return app;
    }

    private static Task Answer(HttpContext context, int status, string text)
    {
        context.Response.StatusCode = status;
        context.Response.ContentType = "text/plain; charset=utf-8";
        return context.Response.WriteAsync(text + "\n");
    }
}
