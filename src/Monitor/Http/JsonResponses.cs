using System.Text.Json;
using Grpc.Core;
using Microsoft.AspNetCore.Http;
using OnlineSme.Ingest.Requests;

namespace OnlineSme.Monitoring.Http;

/// <summary>Answers and refusals as JSON.</summary>
internal static class JsonResponses
{
    public static async Task WriteValueAsync(this HttpResponse response, Action<Utf8JsonWriter> write)
    {
        response.ContentType = "application/json";
        using (var json = new Utf8JsonWriter(response.BodyWriter))
        {
            write(json);
        }

        await response.BodyWriter.WriteAsync("\n"u8.ToArray(), response.HttpContext.RequestAborted);
    }

    public static Task WriteObjectAsync(this HttpResponse response, Action<Utf8JsonWriter> writeFields) =>
        response.WriteValueAsync(json =>
        {
            json.WriteStartObject();
            writeFields(json);
            json.WriteEndObject();
        });

    public static Task RefuseAsync(this HttpResponse response, int status, string code, string message)
    {
        response.StatusCode = status;
        return response.WriteObjectAsync(json =>
        {
            json.WriteString("error", code);
            json.WriteString("message", message);
        });
    }

    public static Task RefuseAsync(this HttpResponse response, RequestException refusal) => response.RefuseAsync(
        refusal.StatusCode switch
        {
            StatusCode.InvalidArgument => StatusCodes.Status400BadRequest,
            StatusCode.NotFound => StatusCodes.Status404NotFound,
            StatusCode.ResourceExhausted => StatusCodes.Status429TooManyRequests,
            StatusCode.Unavailable => StatusCodes.Status503ServiceUnavailable,
            _ => StatusCodes.Status409Conflict,
        },
        refusal.Code,
        refusal.Message);
}
