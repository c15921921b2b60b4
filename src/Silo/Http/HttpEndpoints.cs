using DistCuckoo.Grains.Hosting;
using DistCuckoo.Silo.Configuration;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Silo.Http;

/// <summary>The silo's HTTP routes. All are read-only, and none shows a key or a value.</summary>
internal static class HttpEndpoints
{
    public static WebApplication Build(WebApplicationBuilder builder, SiloSettings settings)
    {
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(settings.Bound, settings.HttpPort));
        builder.Services.AddRoutingCore();
        WebApplication app = builder.Build();
        app.MapGet("/health/live", context => Answer(context, StatusCodes.Status200OK, "live"));
        app.MapGet("/health/ready", context => context.RequestServices.GetRequiredService<SiloNode>().Unreadiness() is { } reason
            ? Answer(context, StatusCodes.Status503ServiceUnavailable, reason)
            : Answer(context, StatusCodes.Status200OK, "ready"));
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
