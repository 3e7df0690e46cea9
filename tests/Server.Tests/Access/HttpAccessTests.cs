using System.Net;
using Microsoft.Extensions.Time.Testing;
using OnlineSme.Server.Access;

namespace OnlineSme.Server.Tests;

public sealed class HttpAccessTests
{
    private const string List = "api/v1/experiments";
    private const string Session = "api/v1/session";
    private const string Reader = $"Authorization: Bearer {WebServer.ReadToken}";

    [Fact]
    public async Task Data_NeedsATokenOfEitherKind()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);
        string[] paths =
        [
            List, $"{List}/q", $"{List}/q/estimate", $"{List}/q/history", $"{List}/q/mean-trace", $"{List}/q/recent-scores",
            $"{List}/q/export", "api/v1/events", Session, "metrics", "METRICS/",
        ];

        foreach (var path in paths)
        {
            Assert.Equal((path, 401), (path, await StatusAsync(server, path)));
            Assert.Equal(401, await StatusAsync(server, path, "Authorization: Bearer wrong-0123456789abcdef"));
            Assert.Equal(401, await StatusAsync(server, $"{path}?token={WebServer.ReadToken}"));
            Assert.Equal((path, 200), (path, await StatusAsync(server, path, Reader)));
            Assert.Equal(200, await StatusAsync(server, path, $"Authorization: bearer {WebServer.WriteToken}"));
        }

        Assert.DoesNotContain("0123456789", server.Log, StringComparison.Ordinal);
    }

    [Fact]
    public async Task PageAndHealth_NeedNoTokenAndCarryTheContentPolicy()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);

        foreach (var path in new[] { "/", "main.js", "styles/theme.css", "healthz" })
        {
            var response = await server.AskAsync("GET", path);
            var policy = response.Headers.GetValues("Content-Security-Policy").Single();
            Assert.Equal(HttpStatusCode.OK, response.StatusCode);
            Assert.StartsWith("default-src 'none';", policy, StringComparison.Ordinal);
            Assert.DoesNotContain("unsafe", policy, StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task SignIn_GivesACookieThatOutlastsARestartButNotItsToken()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);
        var set = (await server.AskAsync("POST", Session, Reader)).Headers.GetValues("Set-Cookie").Single();
        var cookie = $"Cookie: {set.Split(';')[0]}";

        Assert.EndsWith("samesite=strict; httponly", set, StringComparison.Ordinal);
        Assert.DoesNotContain(WebServer.ReadToken, set, StringComparison.Ordinal);
        Assert.Equal(401, await StatusAsync(server, List, cookie.Replace("=", "=1", StringComparison.Ordinal)));
        Assert.Equal(HttpStatusCode.Unauthorized, (await server.AskAsync("POST", Session, cookie)).StatusCode);
        await server.RestartAsync();
        Assert.Equal(200, await StatusAsync(server, List, cookie));
        await server.RestartAsync(new AccessOptions { Tokens = new([], [WebServer.WriteToken]) });
        Assert.Equal(401, await StatusAsync(server, List, cookie));
    }

    [Fact]
    public async Task Cookie_Expires()
    {
        var time = new FakeTimeProvider(DateTimeOffset.UtcNow);
        await using var server = await WebServer.StartEmptyAsync(new() { Access = WebServer.WithTokens, Time = time });
        var set = (await server.AskAsync("POST", Session, Reader)).Headers.GetValues("Set-Cookie").Single();

        time.Advance(TimeSpan.FromDays(89));
        Assert.Equal(200, await StatusAsync(server, List, $"Cookie: {set.Split(';')[0]}"));
        time.Advance(TimeSpan.FromDays(2));
        Assert.Equal(401, await StatusAsync(server, List, $"Cookie: {set.Split(';')[0]}"));
    }

    [Fact]
    public async Task Host_MustBeLoopbackOrAllowed()
    {
        await using var server = await WebServer.StartEmptyAsync(new() { Access = new() { Hosts = ["sme.lab.example"] } });

        foreach (var host in new[] { "localhost:9000", "127.0.0.1", "[::1]:8051", "SME.lab.example:443" })
        {
            Assert.Equal((host, 200), (host, await StatusAsync(server, List, $"Host: {host}")));
        }

        foreach (var host in new[] { "other.example", "localhost.other.example", "127.0.0.1.other.example", "192.0.2.7" })
        {
            Assert.Equal((host, 403), (host, await StatusAsync(server, List, $"Host: {host}")));
            Assert.Equal(403, await StatusAsync(server, "/", $"Host: {host}"));
        }
    }

    [Fact]
    public async Task Origin_MustBeTheServersOwnOrAllowed()
    {
        const string Friend = "https://grafana.example:3000";
        await using var server = await WebServer.StartAsync(WebServer.WithTokens with { Origins = [Friend + "/"] });

        Assert.Equal(200, await StatusAsync(server, List, Reader, $"Origin: http://{server.Address.Authority}"));
        foreach (var origin in new[] { "https://other.example", "null", "http://127.0.0.1:1", "http://grafana.example:3000" })
        {
            Assert.Equal((origin, 403), (origin, await StatusAsync(server, List, Reader, $"Origin: {origin}")));
            Assert.Equal(
                HttpStatusCode.Forbidden, (await server.AskAsync("POST", Session, Reader, $"Origin: {origin}")).StatusCode);
        }

        var preflight = await server.AskAsync("OPTIONS", List, $"Origin: {Friend}");
        var read = await server.AskAsync("GET", List, Reader, $"Origin: {Friend}");
        Assert.Equal((HttpStatusCode.NoContent, HttpStatusCode.OK), (preflight.StatusCode, read.StatusCode));
        Assert.Equal([Friend], read.Headers.GetValues("Access-Control-Allow-Origin"));
        Assert.False(read.Headers.Contains("Access-Control-Allow-Credentials"));
        Assert.Equal(401, await StatusAsync(server, List, $"Origin: {Friend}"));
    }

    private static async Task<int> StatusAsync(WebServer server, string path, params string[] headers)
    {
        using var response = await server.AskAsync("GET", path, headers);
        return (int)response.StatusCode;
    }
}
