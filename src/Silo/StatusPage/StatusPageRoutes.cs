using System.Reflection;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Silo.StatusPage;

/// <summary>Serves the page from this assembly's resources, and the report that it polls.</summary>
internal static class StatusPageRoutes
{
    public static void Map(IEndpointRouteBuilder routes)
    {
        Assembly assembly = typeof(StatusPageRoutes).Assembly;
        foreach (string name in assembly.GetManifestResourceNames())
        {
            string type = ContentType(name) + "; charset=utf-8";
            routes.MapGet(name == "index.html" ? "/" : "/" + name, async context =>
            {
                await using Stream content = assembly.GetManifestResourceStream(name)!;
                (context.Response.ContentType, context.Response.ContentLength) = (type, content.Length);
                await content.CopyToAsync(context.Response.Body);
            });
        }

        routes.MapGet("/status.json", async context => await context.Response.WriteAsJsonAsync(
            await context.RequestServices.GetRequiredService<StatusReporter>().GetAsync(), StatusJson.Default.StatusReport));
    }

    private static string ContentType(string name) => Path.GetExtension(name) switch
    {
        ".html" => "text/html",
        ".css" => "text/css",
        ".js" => "text/javascript",
        ".svg" => "image/svg+xml",
        _ => "text/plain",
    };
}
