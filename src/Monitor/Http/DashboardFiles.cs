using System.Reflection;
using Microsoft.AspNetCore.Http;

namespace OnlineSme.Monitoring.Http;

/// <summary>Serves the folder Dashboard, which is embedded in this assembly. No path ever reaches the disk.</summary>
internal static class DashboardFiles
{
    private const string Prefix = "dashboard/";

    private static readonly Assembly Home = typeof(DashboardFiles).Assembly;

    /// <summary>Resource names by path. A build on Windows names them with backslashes.</summary>
    private static readonly Dictionary<string, string> Resources = Home.GetManifestResourceNames()
        .Where(name => name.StartsWith(Prefix, StringComparison.Ordinal))
        .ToDictionary(name => name == Prefix + "index.html" ? "/" : "/" + name[Prefix.Length..].Replace('\\', '/'));

    public static bool Has(PathString path) => Resources.ContainsKey(path.Value ?? "");

    /// <summary>Answers whatever no other route has.</summary>
    public static async Task ServeAsync(HttpContext context)
    {
        if (!Resources.TryGetValue(context.Request.Path.Value ?? "", out var name))
        {
            await context.Response.RefuseAsync(
                404, "not_found", $"There is nothing here. The dashboard is at /, and the API at {HttpApi.Root}/experiments.");
            return;
        }

        await using var file = Home.GetManifestResourceStream(name)!;
        context.Response.ContentLength = file.Length;
        context.Response.ContentType = Path.GetExtension(name) switch
        {
            ".html" => "text/html; charset=utf-8",
            ".css" => "text/css; charset=utf-8",
            ".js" => "text/javascript; charset=utf-8",
            _ => "image/svg+xml",
        };
        await file.CopyToAsync(context.Response.Body, context.RequestAborted);
    }
}
