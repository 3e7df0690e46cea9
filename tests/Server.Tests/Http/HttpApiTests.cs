using System.Globalization;
using System.Text.Json.Nodes;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class HttpApiTests
{
    [Fact]
    public async Task Estimate_OfEachEstimator_IsTheJsonOfTheGrpcAnswer()
    {
        await using var server = await WebServer.StartAsync(rig: Rig.AllEstimators);
        await server.SendAsync(Rig.AllEstimators.Batch(0, 600));
        var monitor = new V1.Monitor.MonitorClient(server.Grpc());

        foreach (var name in new[] { "contrast", "window", "likelihood" })
        {
            var overGrpc = await monitor.GetAsync(new() { Experiment = "q", Estimator = name }).Soon();
            var overHttp = await server.JsonAsync($"experiments/q/estimate?estimator={name}");
            Assert.Equal(name, (string?)overHttp["estimator"]);
            Assert.True(JsonNode.DeepEquals(JsonNode.Parse(overGrpc.ToJson()), overHttp));
        }
    }

    [Fact]
    public async Task Experiments_AreListedAndDescribedWithTheirRuns()
    {
        await using var server = await TwoRunsAsync();

        var listed = (await server.JsonAsync("experiments"))["experiments"]!.AsArray().Single()!;
        var described = await server.JsonAsync("experiments/q");

        Assert.Equal(("q", 2, 50), ((string?)listed["name"], (int)listed["run"]!, (int)listed["shots"]!));
        Assert.Equal("rad/us", (string?)listed["parameters"]![0]!["unit"]);
        Assert.Equal(Rig.Qubit.Text, (string?)described["model_text"]);
        Assert.Equal([100, 50], described["runs"]!.AsArray().Select(run => (int)run!["shots"]!));
        Assert.Null(described["runs"]![1]!["ended"]);
        Assert.Equal(100, (int)(await server.JsonAsync("experiments/q/estimate?run=1"))["shots"]!);
    }

    [Theory]
    [InlineData("", new[] { 2 })]
    [InlineData("?run=1", new[] { 1 })]
    [InlineData("?all_runs=true", new[] { 1, 2 })]
    public async Task History_CoversTheRunsAskedFor(string query, int[] runs)
    {
        await using var server = await TwoRunsAsync();

        var history = (await server.JsonAsync($"experiments/q/history{query}"))["estimates"]!.AsArray();

        Assert.Equal(runs, history.Select(point => (int)point!["run"]!).Distinct());
    }

    [Fact]
    public async Task MeanTraceAndScores_ComeFromTheShotsSent()
    {
        await using var server = await WebServer.StartAsync();
        await server.SendAsync(Rig.Qubit.Batch(0, 100));

        var trace = (await server.JsonAsync("experiments/q/mean-trace"))["traces"]![0]!;
        var scores = (await server.JsonAsync("experiments/q/recent-scores?count=3"))["scores"]!.AsArray();

        Assert.Equal(Rig.Qubit.Values(0, 100).Chunk(20).Average(shot => shot[7]), (double)trace["mean"]![7]!, 1e-12);
        Assert.Equal(7.5 * 0.25, (double)trace["times"]![7]!, 1e-12);
        Assert.True(trace.AsObject().TryGetPropertyValue("carrier", out var carrier) && carrier is null);
        Assert.Equal([97, 98, 99], scores.Select(score => (int)score!["row"]!));
        Assert.Equal(2, scores[0]!["score"]!.AsArray().Count);
    }

    [Fact]
    public async Task Export_EndsWithTheCurrentEstimateInEitherFormat()
    {
        await using var server = await TwoRunsAsync();
        var alpha = (double)(await server.JsonAsync("experiments/q/estimate"))["parameters"]![0]!["value"]!;

        var csv = await server.AskAsync("GET", "api/v1/experiments/q/export");
        var rows = (await csv.Content.ReadAsStringAsync()).TrimEnd().Split('\n').Select(row => row.Split(',')).ToList();
        var lines = (await server.Http().GetStringAsync("api/v1/experiments/q/export?format=json")).TrimEnd().Split('\n');

        Assert.Equal("q-contrast.csv", csv.Content.Headers.ContentDisposition?.FileName?.Trim('"'));
        Assert.Equal(("1", "2"), (rows[1][0], rows[^1][0]));
        Assert.Equal(("run_id", (string?)(await server.JsonAsync("experiments/q"))["run_id"]), (rows[0][^2], rows[^1][^2]));
        Assert.Equal(alpha, double.Parse(rows[^1][Array.IndexOf(rows[0], "alpha")], CultureInfo.InvariantCulture));
        Assert.Equal(alpha, (double)JsonNode.Parse(lines[^1])!["parameters"]![0]!["value"]!);
    }

    [Fact]
    public async Task BadRequests_GetAStatusACodeAndTheCause()
    {
        await using var server = await WebServer.StartAsync();
        (string Path, int Status, string Code, string Cause)[] cases =
        [
            ("experiments/other", 404, "no_experiment", "other"),
            ("experiments/q/estimate?run=7", 404, "no_run", "run 7"),
            ("experiments/q/estimate?run=-1", 400, "bad_request", "whole number"),
            ("experiments/q/estimate?run=1&run=1", 400, "bad_request", "more than once"),
            ("experiments/q/estimate?estimater=window", 400, "bad_request", "estimator, run"),
            ("experiments/q/estimate?estimator=best", 400, "bad_request", "contrast, window or likelihood"),
            ("experiments/q/estimate?estimator=window", 409, "estimator_off", "[estimation]"),
            ("experiments/q/history?all_runs=yes", 400, "bad_request", "true or false"),
            ("experiments/q/recent-scores?count=5000", 400, "bad_request", "1024"),
            ("experiments/q/export?format=xls", 400, "bad_request", "csv or json"),
            ("events?interval=NaN", 400, "bad_request", "from 0.02"),
            ("nothing", 404, "not_found", "/api/v1/experiments"),
        ];

        foreach (var (path, status, code, cause) in cases)
        {
            var response = await server.AskAsync("GET", $"api/v1/{path}");
            var refusal = JsonNode.Parse(await response.Content.ReadAsStringAsync())!;
            Assert.Equal((path, status, code), (path, (int)response.StatusCode, (string?)refusal["error"]));
            Assert.Contains(cause, (string?)refusal["message"], StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task Metrics_CountFromTheStartAndOnlyThisServer()
    {
        await using var other = await WebServer.StartAsync();
        await using var server = await TwoRunsAsync();
        await other.SendAsync(Rig.Qubit.Batch(0, 7));

        var text = await server.Http().GetStringAsync("metrics");

        Assert.Matches("""(?m)^sme_rows_accepted_total\{.*experiment="q"\} 150\b""", text);
        Assert.Matches("""(?m)^sme_run_shots\{.*experiment="q"\} 50\b""", text);
        Assert.Matches("(?m)^sme_commit_duration_seconds_bucket", text);
        Assert.Matches("(?m)^dotnet_process_memory_working_set_bytes", text);
    }

    private static async Task<WebServer> TwoRunsAsync()
    {
        var server = await WebServer.StartAsync();
        await server.SendAsync(Rig.Qubit.Batch(0, 100));
        await server.Server.Registry.ResetAsync("q", 0).Soon();
        await server.SendAsync(Rig.Qubit.Batch(100, 50));
        await server.JsonAsync("experiments/q/estimate");
        return server;
    }
}
