using System.Globalization;
using Grpc.Core;
using Microsoft.AspNetCore.Http;
using OnlineSme.V1;

namespace OnlineSme.Server.Access;

/// <summary>Checks the encoding and token of every call on the gRPC port, before any of its messages is read.</summary>
internal sealed class GrpcGate(AccessTokens tokens, WrongTokens wrongTokens)
{
    private const string ContentType = "application/grpc";

    /// <summary>A call that is not listed, such as one added later, needs a read-write token.</summary>
    public static Permission NeededFor(string? path) => path switch
    {
        // Supervisors have no token, and learn only whether the server is well. Watch holds a stream, so it is not open.
        "/grpc.health.v1.Health/Check" => Permission.None,
        "/grpc.health.v1.Health/Watch" or "/grpc.health.v1.Health/List"
            or "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"
            or "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
            or "/onlinesme.v1.Experiments/Get" or "/onlinesme.v1.Experiments/List"
            or "/onlinesme.v1.Monitor/Get" or "/onlinesme.v1.Monitor/Subscribe" or "/onlinesme.v1.Monitor/History"
            or "/onlinesme.v1.Monitor/MeanTrace" or "/onlinesme.v1.Monitor/RecentScores"
            or "/onlinesme.v1.Monitor/WaitUntilPrecise" or "/onlinesme.v1.Monitor/Suggest" => Permission.Read,
        _ => Permission.Write,
    };

    public Task PassAsync(HttpContext context, RequestDelegate next)
    {
        var request = context.Request;
        if (!HttpMethods.IsPost(request.Method) || request.Headers.Origin.Count > 0
            || request.ContentType?.StartsWith(ContentType, StringComparison.OrdinalIgnoreCase) != true)
        {
            // Neither browsers nor the HTTP API belong here, where Host and Origin are not judged.
            context.Response.StatusCode = StatusCodes.Status403Forbidden;
            return context.Response.WriteAsync("This is the gRPC port. The dashboard is on the HTTP port.\n");
        }

        // The limits on a message's size apply before it is inflated, so a small one could fill the memory.
        if (request.Headers["grpc-encoding"].Any(encoding => encoding != "identity"))
        {
            context.Response.Headers["grpc-accept-encoding"] = "identity";
            return Refuse(
                context, StatusCode.Unimplemented, ErrorCodes.BadRequest,
                "The server takes no compressed messages. Turn compression off in the client.");
        }

        var granted = tokens.Grant(request.Headers.Authorization);
        if (granted >= NeededFor(request.Path.Value))
        {
            return next(context);
        }

        return granted == Permission.None ? ChallengeAsync(context) : Refuse(
            context, StatusCode.PermissionDenied, ErrorCodes.ReadOnly,
            "This call needs a read-write token, but yours is read-only.");
    }

    private async Task ChallengeAsync(HttpContext context)
    {
        if (context.Request.Headers.Authorization.Count > 0)
        {
            await wrongTokens.NoteAsync(context, "gRPC");
        }

        await Refuse(context, StatusCode.Unauthenticated, ErrorCodes.Unauthenticated, WhyUnknown(context.Request));
    }

    /// <summary>A call that fails at once has its status in the headers.</summary>
    private static Task Refuse(HttpContext context, StatusCode status, string code, string message)
    {
        context.Response.ContentType = ContentType;
        context.Response.Headers["grpc-status"] = ((int)status).ToString(CultureInfo.InvariantCulture);
        context.Response.Headers["grpc-message"] = message;
        context.Response.Headers[ErrorCodes.Trailer] = code;
        return Task.CompletedTask;
    }

    public static string WhyUnknown(HttpRequest request) =>
        request.Headers.Authorization.Count == 0 ? "The server needs an access token." : "The server does not know this token.";
}
