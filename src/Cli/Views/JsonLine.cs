using System.Text.Json.Nodes;

namespace OnlineSme.Cli.Views;

/// <summary>Helpers for the <c>--json</c> form of results other than estimates.</summary>
internal static class JsonLine
{
    public static void Print(this Terminal terminal, JsonNode json) => terminal.Out.WriteLine(json.ToJsonString());

    public static JsonArray Array<T>(IEnumerable<T> items, Func<T, JsonNode?> convert) => new([.. items.Select(convert)]);
}
