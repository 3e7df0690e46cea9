using System.Reactive.Concurrency;
using System.Reactive.Linq;
using System.Reactive.Threading.Tasks;
using System.Runtime.CompilerServices;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Monitoring;

/// <summary>The operations of monitor.proto, for any transport. Refusals are <see cref="RequestException"/>s.</summary>
internal sealed class EstimateMonitor(ExperimentRegistry registry, EstimateFeeds feeds, IScheduler scheduler)
{
    private const int UsualHistoryPoints = 2000;
    private const int MostHistoryPoints = 20_000;
    private const int MostScores = 1024;
    private const double LongestInterval = 3600;

    /// <summary>A timer cannot wait much longer; more means for ever.</summary>
    private const double LongestTimeout = 30 * 86_400;

    private int subscribers;

    private ServerContext Server => registry.Server;

    public async Task<V1.Estimate> GetAsync(GetEstimateRequest request, CancellationToken cancellation)
    {
        var (experiment, kind) = Find(request.Experiment, request.ExperimentId, request.Estimator);
        if (request.Run == 0 || request.Run >= experiment.Run.Number || experiment.Joint is not null)
        {
            var current = await experiment.CurrentAsync(cancellation);
            if (request.Run == 0 || request.Run == current.Run)
            {
                return current.ToMessage(kind);
            }
        }

        var result = await Server.LookUpAsync(store => store.Result(experiment.Id, request.Run, kind.Name()), cancellation);
        return V1.Estimate.Parser.ParseFrom(result ?? throw NoRun(experiment, request.Run));
    }

    public async IAsyncEnumerable<V1.Estimate> SubscribeAsync(
        SubscribeRequest request, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var (experiment, kind) = Find(request.Experiment, request.ExperimentId, request.Estimator);
        if (request.MinIntervalSeconds is not (>= 0 and <= LongestInterval))
        {
            throw RequestException.BadRequest(
                Invariant($"The interval must be from 0 to {LongestInterval} s, but it is {request.MinIntervalSeconds}."));
        }

        var snapshots = Observe(experiment).AtMostEvery(TimeSpan.FromSeconds(request.MinIntervalSeconds), scheduler);
        await foreach (var snapshot in snapshots.ReadLatestAsync(cancellation))
        {
            yield return snapshot.ToMessage(kind);
        }
    }

    /// <summary>An experiment's snapshots, as in <see cref="EstimateFeeds.Observe"/>, within the limit on subscribers.</summary>
    public IObservable<Snapshot> Observe(LiveExperiment experiment) => Observable.Defer(() =>
    {
        var feed = feeds.Observe(experiment);
        if (Interlocked.Increment(ref subscribers) > Server.Limits.Subscribers)
        {
            Interlocked.Decrement(ref subscribers);
            throw new RequestException(
                ErrorCodes.Limit, Invariant($"The server has reached its limit of {Server.Limits.Subscribers} subscribers."));
        }

        Server.Metrics.Subscribers.Add(1);
        return feed.Finally(() =>
        {
            Interlocked.Decrement(ref subscribers);
            Server.Metrics.Subscribers.Add(-1);
        });
    });

    public async Task<HistoryResponse> HistoryAsync(HistoryRequest request, CancellationToken cancellation)
    {
        var (experiment, kind) = Find(request.Experiment, request.ExperimentId, request.Estimator);
        var most = InRange("max_points", request.MaxPoints, MostHistoryPoints, UsualHistoryPoints);
        var current = await experiment.CurrentAsync(cancellation);
        var last = request.AllRuns || request.Run == 0 ? current.Run : request.Run;
        if (last < 1 || last > current.Run || (last < current.Run && !await KeepsAsync(experiment, last, cancellation)))
        {
            throw NoRun(experiment, last);
        }

        var endsLive = last == current.Run && current.Shots > 0;
        var stored = await Server.ReadHistoryAsync(
            store => store.History(experiment.Id, kind.Name(), request.AllRuns ? 1 : last, last, endsLive ? most - 1 : most),
            cancellation);
        var points = stored.Select(bytes => V1.Estimate.Parser.ParseFrom(bytes))
            .Where(point => point.Run < current.Run || point.RunShots < current.Shots);
        return new HistoryResponse { Estimates = { endsLive ? points.Append(current.ToHistoryPoint(kind)) : points } };
    }

    public async Task<MeanTraceResponse> MeanTraceAsync(MeanTraceRequest request, CancellationToken cancellation)
    {
        var experiment = registry.Find(request.Experiment, request.ExperimentId);
        var points = InRange("max_points", request.MaxPoints, int.MaxValue, 0);
        await experiment.CurrentAsync(cancellation);
        var (run, (traces, sweeps)) = await experiment.TracesAsync(cancellation).WaitAsync(cancellation);
        return new MeanTraceResponse
        {
            Run = run,
            Traces = { TraceMessages.ToMessages(traces, points) },
            Sweeps = { TraceMessages.ToMessages(experiment.Model, sweeps, points) },
        };
    }

    public async Task<SuggestResponse> SuggestAsync(SuggestRequest request, CancellationToken cancellation)
    {
        var experiment = registry.Find(request.Experiment, request.ExperimentId);
        var (model, names) = (experiment.Model, experiment.Model.QuantityNames());
        var count = InRange("count", request.Count, Estimator.MaxSuggestions, 1);
        if (!model.HasReadout || (request.Target.Length > 0 && !names.Contains(request.Target)))
        {
            throw RequestException.BadRequest(model.HasReadout
                ? $"There is no quantity {RequestException.Quote(request.Target)} to aim at, only {string.Join(", ", names)}."
                : $"Suggestions need a model with a [readout], but that of '{experiment.Name}' has [[channels]].");
        }

        var (run, points) = await experiment.SuggestAsync(request.Target, count, cancellation).WaitAsync(cancellation);
        Point ToPoint(SweepPoint point) => new()
        {
            Setting = point.Setting,
            Controls = { model.Controls.Select(control => control.Name).Zip(point.Controls).ToDictionary() },
        };
        return new SuggestResponse { Run = run, Points = { points.Select(ToPoint) } };
    }

    public async Task<RecentScoresResponse> RecentScoresAsync(RecentScoresRequest request, CancellationToken cancellation)
    {
        var experiment = registry.Find(request.Experiment, request.ExperimentId);
        var count = InRange("count", request.Count, MostScores, MostScores);
        await experiment.CurrentAsync(cancellation);
        var (run, scores) = await experiment.RecentScoresAsync(count, cancellation).WaitAsync(cancellation);
        return new RecentScoresResponse
        {
            Run = run,
            Parameters = { experiment.Model.Parameters.Select(parameter => parameter.Name) },
            Scores = { scores.Select(ToMessage) },
        };
    }

    /// <summary>Waits for ever if the request has no timeout.</summary>
    public async Task<V1.Estimate> WaitUntilPreciseAsync(WaitRequest request, CancellationToken cancellation)
    {
        if (EstimateMessages.ParseKind(request.Estimator) == EstimatorKind.Window)
        {
            throw RequestException.BadRequest(
                "The window has no anytime interval, so a wait cannot stop on it. Use the contrast or the likelihood.");
        }

        var (experiment, kind) = Find(request.Experiment, request.ExperimentId, request.Estimator);
        var goal = new PrecisionGoal(experiment.Model, request.HalfWidth);
        if (!(request.TimeoutSeconds >= 0))
        {
            throw RequestException.BadRequest(
                Invariant($"The timeout must be 0 or more seconds, but it is {request.TimeoutSeconds}."));
        }

        var timeout = request.TimeoutSeconds is 0 or > LongestTimeout
            ? Timeout.InfiniteTimeSpan
            : TimeSpan.FromSeconds(request.TimeoutSeconds);
        using var expiry = new CancellationTokenSource(timeout, Server.Time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, expiry.Token);
        var run = request.Run == 0 ? experiment.Run.Number : request.Run;
        try
        {
            // From here on, the feed's latest snapshot covers every shot that was acknowledged before the call.
            await experiment.CurrentAsync(either.Token);
            return (await Observe(experiment).FirstAsync(IsAnswer).ToTask(either.Token, scheduler)).ToMessage(kind);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            var last = experiment.Latest;
            return IsAnswer(last) && last.Version == experiment.Run.Version ? last.ToMessage(kind) : throw new RequestException(
                ErrorCodes.NotPrecise,
                Invariant($"'{experiment.Name}' is not precise after {request.TimeoutSeconds:G3} s and {last.Shots} shots. ")
                + goal.Obstacles(last[kind], last.Shots));
        }

        bool IsAnswer(Snapshot snapshot)
        {
            if (snapshot.Run != run)
            {
                throw new RequestException(
                    ErrorCodes.RunChanged,
                    Invariant($"The wait was for run {run}, but '{experiment.Name}' is in run {snapshot.Run}."));
            }

            var met = goal.IsMetBy(snapshot[kind]);
            if (met && !snapshot.Reviewed)
            {
                experiment.RequestReview();
            }

            return met && snapshot.Reviewed;
        }
    }

    private static V1.TrajectoryScore ToMessage(TrajectoryScore score) =>
        new() { Row = score.Row, Setting = score.Setting, Averages = score.Averages, Score = { score.Score } };

    private static int InRange(string name, int value, int most, int usual) =>
        value == 0 ? usual : value > 0 && value <= most ? value
        : throw RequestException.BadRequest(Invariant($"{name} must be from 0 to {most}, but it is {value}."));

    /// <summary>A node has an empty history of a recent run that it never saw.</summary>
    private async Task<bool> KeepsAsync(LiveExperiment experiment, long run, CancellationToken cancellation)
    {
        var (ended, isOld) = await Server.LookUpAsync(store => store.FindEndedRun(experiment.Id, run), cancellation);
        return ended is not null || (Server.IsNode && !isOld);
    }

    private static RequestException NoRun(LiveExperiment experiment, long run) => new(
        ErrorCodes.NoRun,
        Invariant($"'{experiment.Name}' has no run {run}. It is in run {experiment.Run.Number}, ")
        + Invariant($"and keeps the last {Store.EndedRunTable.LatestRuns} and a sample of the earlier ones."));

    private (LiveExperiment Experiment, EstimatorKind Kind) Find(string name, string id, string estimator)
    {
        var kind = EstimateMessages.ParseKind(estimator) ?? throw RequestException.BadRequest(
            $"The estimator must be contrast, window or likelihood, but it is {RequestException.Quote(estimator)}.");
        var experiment = registry.Find(name, id);
        if (!experiment.Latest.Estimates.Any(estimate => estimate.Estimator == kind))
        {
            var key = kind == EstimatorKind.Window ? "window = 1000 (or another number of shots)" : "likelihood = true";
            throw new RequestException(
                ErrorCodes.EstimatorOff,
                $"The {kind.Name()} estimator is off for '{name}'. A model turns it on with {key} under [estimation].");
        }

        return (experiment, kind);
    }
}
