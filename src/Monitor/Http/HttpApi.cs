using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Monitoring.Http;

/// <summary>The JSON face of the registry and the <see cref="EstimateMonitor"/>. It only reads.</summary>
internal sealed class HttpApi(ExperimentRegistry registry, EstimateMonitor monitor, CancellationToken stopping)
{
    public const string Root = "/api/v1";

    private delegate Task Handler(Query query, HttpResponse response, CancellationToken cancellation);

    public void MapTo(IEndpointRouteBuilder routes)
    {
        Map("experiments", ListAsync);
        Map("experiments/{name}", DescribeAsync);
        Map("experiments/{name}/estimate", EstimateAsync, "estimator", "run");
        Map("experiments/{name}/history", HistoryAsync, "estimator", "run", "all_runs", "max_points");
        Map("experiments/{name}/mean-trace", MeanTraceAsync, "max_points");
        Map("experiments/{name}/recent-scores", ScoresAsync, "count");
        Map("experiments/{name}/export", ExportAsync, "format", "estimator", "run");
        Map("events", new EventStreams(registry, stopping).ServeAsync, "experiment", "interval");

        // Plain request delegates, because binding by reflection would add to every start.
        void Map(string path, Handler handler, params string[] arguments) =>
            routes.MapMethods($"{Root}/{path}", ["GET", "HEAD"], context => AnswerAsync(context, handler, arguments));
    }

    private static async Task AnswerAsync(HttpContext context, Handler handler, string[] arguments)
    {
        try
        {
            await handler(new Query(context.Request, arguments), context.Response, context.RequestAborted);
        }
        catch (RequestException refusal) when (!context.Response.HasStarted)
        {
            await context.Response.RefuseAsync(refusal);
        }
        catch (OutOfMemoryException) when (!context.Response.HasStarted)
        {
            await context.Response.RefuseAsync(RequestException.OutOfMemory());
        }
    }

    private Task ListAsync(Query query, HttpResponse response, CancellationToken cancellation) =>
        response.WriteObjectAsync(json =>
        {
            var list = registry.ListAll();
            json.WriteObjects("experiments", list.Experiments, MessageJson.WriteExperiment);
            json.WriteObjects("preparing", list.Preparing, MessageJson.WritePreparation);
        });

    private async Task DescribeAsync(Query query, HttpResponse response, CancellationToken cancellation)
    {
        var experiment = await registry.GetAsync(query.Experiment, cancellation: cancellation);
        await response.WriteObjectAsync(json => MessageJson.WriteExperiment(json, experiment));
    }

    private async Task EstimateAsync(Query query, HttpResponse response, CancellationToken cancellation)
    {
        var estimate = await monitor.GetAsync(
            new() { Experiment = query.Experiment, Estimator = query.Estimator, Run = query.Count("run") }, cancellation);
        await response.WriteValueAsync(json => EstimateJson.Write(json, estimate));
    }

    private async Task HistoryAsync(Query query, HttpResponse response, CancellationToken cancellation)
    {
        var history = await ReadHistoryAsync(query, query.Flag("all_runs"), query.Count("max_points"), cancellation);
        await response.WriteObjectAsync(json => json.WriteEstimates(history.Estimates));
    }

    private async Task MeanTraceAsync(Query query, HttpResponse response, CancellationToken cancellation)
    {
        var traces = await monitor.MeanTraceAsync(
            new() { Experiment = query.Experiment, MaxPoints = query.Count("max_points") }, cancellation);
        await response.WriteObjectAsync(json => MessageJson.WriteTraces(json, traces));
    }

    private async Task ScoresAsync(Query query, HttpResponse response, CancellationToken cancellation)
    {
        var scores = await monitor.RecentScoresAsync(
            new() { Experiment = query.Experiment, Count = query.Count("count") }, cancellation);
        await response.WriteObjectAsync(json => MessageJson.WriteScores(json, scores));
    }

    private async Task ExportAsync(Query query, HttpResponse response, CancellationToken cancellation)
    {
        var json = query.Text("format") switch
        {
            null or "csv" => false,
            "json" => true,
            var other => throw Query.Wrong("format", "csv or json", other),
        };
        var experiment = registry.Find(query.Experiment);
        var run = query.Count("run");
        var history = await ReadHistoryAsync(query, allRuns: run == 0, HistoryFile.MostPoints, cancellation);
        using var text = new StringWriter { NewLine = "\n" };
        HistoryFile.Write(text, json, experiment.Model.QuantityNames(), history.Estimates);

        // An experiment's name needs no escaping.
        var name = $"{experiment.Name}-{EstimateMessages.ParseKind(query.Estimator)?.Name()}"
            + (run == 0 ? "" : Invariant($"-run-{run}"));
        response.Headers.ContentDisposition = $"attachment; filename=\"{name}.{(json ? "jsonl" : "csv")}\"";
        response.ContentType = json ? "application/jsonl" : "text/csv; charset=utf-8";
        await response.WriteAsync(text.ToString(), cancellation);
    }

    private Task<HistoryResponse> ReadHistoryAsync(Query query, bool allRuns, int points, CancellationToken cancellation) =>
        monitor.HistoryAsync(
            new HistoryRequest
            {
                Experiment = query.Experiment,
                Estimator = query.Estimator,
                Run = query.Count("run"),
                AllRuns = allRuns,
                MaxPoints = points,
            },
            cancellation);
}
