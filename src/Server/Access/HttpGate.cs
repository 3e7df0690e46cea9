using Microsoft.AspNetCore.Http;
using OnlineSme.Ingest.Requests;
using OnlineSme.Monitoring.Http;
using OnlineSme.V1;
using static System.FormattableString;

namespace OnlineSme.Server.Access;

/// <summary>
/// Checks every request on the HTTP port, and signs browsers in. Nothing on this port changes an experiment, so either kind
/// of token opens all of it.
/// </summary>
internal sealed class HttpGate(AccessOptions options, WrongTokens wrongTokens, TimeProvider time)
{
    private const string SessionPath = HttpApi.Root + "/session";

    private const string ContentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        + "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        + "require-trusted-types-for 'script'; trusted-types 'none'";

    private static readonly TimeSpan SessionLifetime = TimeSpan.FromDays(90);

    private readonly BrowserPolicy browsers = new(options, Environment.MachineName);

    public Task PassAsync(HttpContext context, RequestDelegate next)
    {
        var (request, response) = (context.Request, context.Response);
        Harden(response.Headers);
        if (!browsers.IsOwnHost(request.Host.Host))
        {
            var host = RequestException.Quote(request.Host.Host);
            return response.RefuseAsync(403, "foreign_host", $"The server is not known as {host}. See --allow-host.");
        }

        if (request.Headers.Origin.ToString() is { Length: > 0 } origin
            && !BrowserPolicy.IsSameOrigin(origin, request.Host.Value ?? "", request.IsHttps))
        {
            if (!browsers.IsAllowedOrigin(origin))
            {
                return response.RefuseAsync(
                    403, "foreign_origin", $"Pages of {RequestException.Quote(origin)} may not read this. See --allow-origin.");
            }

            // Without Allow-Credentials: another dashboard brings its own token, and cannot borrow the cookie.
            response.Headers.AccessControlAllowOrigin = origin;
            if (HttpMethods.IsOptions(request.Method))
            {
                (response.Headers.AccessControlAllowMethods, response.Headers.AccessControlMaxAge) = ("GET", "600");
                response.Headers.AccessControlAllowHeaders = "Authorization, Cache-Control, Last-Event-ID";
                response.StatusCode = StatusCodes.Status204NoContent;
                return Task.CompletedTask;
            }
        }

        return request.Path == SessionPath && HttpMethods.IsPost(request.Method) ? SignInAsync(context)
            : request.Path == SessionPath && HttpMethods.IsDelete(request.Method) ? SignOutAsync(context)
            : !HttpMethods.IsGet(request.Method) && !HttpMethods.IsHead(request.Method) ? RefuseMethodAsync(response)
            : !IsPublic(request.Path) && !MayRead(request) ? ChallengeAsync(context)
            : request.Path == SessionPath ? DescribeSessionAsync(response)
            : next(context);
    }

    private static void Harden(IHeaderDictionary headers)
    {
        headers.ContentSecurityPolicy = ContentPolicy;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-store";
        headers.Vary = "Origin";
        headers["Referrer-Policy"] = "same-origin";
        headers["Cross-Origin-Resource-Policy"] = "same-origin";
    }

    /// <summary>The dashboard's own files hold no data, and are what shows the sign-in form.</summary>
    private static bool IsPublic(PathString path) => path.Value == "/healthz" || DashboardFiles.Has(path);

    /// <summary>Cookies know no ports, so two servers on one machine need a name each.</summary>
    private static string CookieName(HttpRequest request) => Invariant($"sme-session-{request.Host.Port}");

    private static CookieOptions Cookie(HttpRequest request) => new()
    {
        HttpOnly = true,
        SameSite = SameSiteMode.Strict,
        Secure = request.IsHttps || request.Headers.Origin.ToString().StartsWith("https:", StringComparison.Ordinal),
    };

    private static Task RefuseMethodAsync(HttpResponse response)
    {
        response.Headers.Allow = "GET, HEAD";
        return response.RefuseAsync(405, ErrorCodes.BadRequest, "The HTTP API only reads. Changes go over gRPC.");
    }

    private async Task ChallengeAsync(HttpContext context)
    {
        // A cookie can be made from a guess at a token, so a wrong one counts too.
        var request = context.Request;
        if (request.Headers.Authorization.Count > 0 || request.Cookies.ContainsKey(CookieName(request)))
        {
            await wrongTokens.NoteAsync(context, "HTTP");
        }

        context.Response.Headers.WWWAuthenticate = "Bearer";
        await context.Response.RefuseAsync(401, ErrorCodes.Unauthenticated, GrpcGate.WhyUnknown(request));
    }

    private bool MayRead(HttpRequest request) => options.Tokens.Grant(request.Headers.Authorization) >= Permission.Read
        || options.Tokens.IsSession(request.Cookies[CookieName(request)], time.GetUtcNow());

    private Task SignInAsync(HttpContext context)
    {
        var request = context.Request;
        if (options.Tokens.OpenSession(request.Headers.Authorization, time.GetUtcNow() + SessionLifetime) is { } session)
        {
            var cookie = Cookie(request);
            cookie.MaxAge = SessionLifetime;
            context.Response.Cookies.Append(CookieName(request), session, cookie);
        }
        else if (options.Tokens.Any)
        {
            return ChallengeAsync(context);
        }

        return DescribeSessionAsync(context.Response);
    }

    private Task SignOutAsync(HttpContext context)
    {
        context.Response.Cookies.Delete(CookieName(context.Request), Cookie(context.Request));
        return DescribeSessionAsync(context.Response);
    }

    private Task DescribeSessionAsync(HttpResponse response) =>
        response.WriteObjectAsync(json => json.WriteBoolean("token_required", options.Tokens.Any));
}
