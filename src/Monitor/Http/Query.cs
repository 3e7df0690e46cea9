using System.Globalization;
using Microsoft.AspNetCore.Http;
using OnlineSme.Ingest.Requests;

namespace OnlineSme.Monitoring.Http;

/// <summary>A request's arguments. A misspelt one is refused, since its default would answer another question.</summary>
internal sealed class Query
{
    private readonly HttpRequest request;

    public Query(HttpRequest request, string[] known)
    {
        this.request = request;
        if (request.Query.Keys.FirstOrDefault(key => !known.Contains(key)) is { } unknown)
        {
            throw RequestException.BadRequest(
                $"There is no argument {RequestException.Quote(unknown)}; this takes "
                + (known.Length == 0 ? "none." : $"{string.Join(", ", known)}."));
        }
    }

    public string Experiment => (string)request.RouteValues["name"]!;

    public string Estimator => Text("estimator") ?? "";

    public IEnumerable<string> All(string name) => request.Query[name].OfType<string>();

    public string? Text(string name) => request.Query[name] is { Count: > 1 }
        ? throw RequestException.BadRequest($"{name} is given more than once.")
        : request.Query[name];

    /// <summary>0 if it is absent, as in gRPC.</summary>
    public int Count(string name) => Text(name) is not { } text ? 0
        : int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var count) ? count
        : throw Wrong(name, "a whole number, 0 or more", text);

    public bool Flag(string name) => Text(name) switch
    {
        null or "false" => false,
        "true" => true,
        var text => throw Wrong(name, "true or false", text),
    };

    public double? Number(string name, double least, double most) => Text(name) is not { } text ? null
        : double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var x) && x >= least && x <= most ? x
        : throw Wrong(name, Invariant($"a number from {least} to {most}"), text);

    public static RequestException Wrong(string name, string expected, string found) =>
        RequestException.BadRequest($"{name} must be {expected}, but it is {RequestException.Quote(found)}.");
}
