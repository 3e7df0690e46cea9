using System.Net;
using System.Net.ServerSentEvents;
using System.Text.Json.Nodes;

namespace OnlineSme.Server.Tests;

public sealed class EventStreamTests
{
    [Fact]
    public async Task OneStream_FollowsExperimentsAsTheyComeChangeAndGo()
    {
        await using var server = await WebServer.StartEmptyAsync();
        await using var events = await OpenAsync(server, "interval=0.02");
        Assert.Null((await NextAsync(events, "status"))["store_failure"]);
        Assert.Equal("[]", (await NextAsync(events, "names"))["names"]!.ToJsonString());

        await server.Server.CreateAsync("a", Rig.AllEstimators.Text).Soon();
        await server.Server.CreateAsync("b", Rig.Qubit.Text).Soon();
        await server.SendAsync(Rig.AllEstimators.Batch(0, 100), "a");
        var a = await NextAsync(events, "experiment", data => (int)data["estimates"]![0]!["shots"]! == 100);
        await server.Server.Registry.DeleteAsync("a").Soon();

        Assert.Equal(["contrast", "window", "likelihood"], a["estimates"]!.AsArray().Select(e => (string?)e!["estimator"]));
        Assert.True((double)a["latency_seconds"]! > 0);
        Assert.Equal("""["b"]""", (await NextAsync(events, "names"))["names"]!.ToJsonString());
    }

    [Fact]
    public async Task Stream_OfOneQuietExperiment_SendsItOnceAndThenOnlyTheStatus()
    {
        await using var server = await WebServer.StartAsync();
        await server.Server.CreateAsync("other", Rig.Qubit.Text).Soon();
        await using var events = await OpenAsync(server, "experiment=q&interval=0.02");

        var types = new List<string>();
        while (types.Count < 4 && await events.MoveNextAsync().AsTask().Soon())
        {
            types.Add(events.Current.EventType);
        }

        Assert.Equal(["status", "names", "experiment", "status"], types);
    }

    [Fact]
    public async Task Streams_AreLimitedAndEndCleanlyWhenTheServerStops()
    {
        await using var server = await WebServer.StartEmptyAsync(new() { Limits = new() { EventStreams = 1 } });
        using var first = await server.AskAsync("GET", "api/v1/events");

        Assert.Equal(HttpStatusCode.TooManyRequests, (await server.AskAsync("GET", "api/v1/events")).StatusCode);
        await server.Server.StopAsync().Soon();
        Assert.EndsWith("}\n\n", await first.Content.ReadAsStringAsync().Soon(), StringComparison.Ordinal);
    }

    private static async Task<IAsyncEnumerator<SseItem<string>>> OpenAsync(WebServer server, string query) =>
        SseParser.Create(await server.Http().GetStreamAsync($"api/v1/events?{query}")).EnumerateAsync().GetAsyncEnumerator();

    private static Task<JsonNode> NextAsync(
        IAsyncEnumerator<SseItem<string>> events, string type, Func<JsonNode, bool>? condition = null) => Task.Run(async () =>
        {
            while (await events.MoveNextAsync())
            {
                var data = JsonNode.Parse(events.Current.Data)!;
                if (events.Current.EventType == type && condition?.Invoke(data) != false)
                {
                    return data;
                }
            }

            throw new InvalidOperationException("The stream ended.");
        }).Soon();
}
