using System.Diagnostics;
using System.Runtime.CompilerServices;
using Grpc.Core;
using OnlineSme.Client.Sending;
using OnlineSme.Client.Transport;
using OnlineSme.V1;

namespace OnlineSme.Client;

/// <summary>An experiment on a server. Safe to use from many threads.</summary>
/// <remarks>
/// Wherever it is asked for, <c>estimator</c> is "contrast", "window" or "likelihood", and run 0 means the current one.
/// If the experiment is deleted and made again, every call fails with <see cref="ErrorCodes.ExperimentReplaced"/>.
/// </remarks>
public sealed class RemoteExperiment
{
    private const string Contrast = "contrast";

    private readonly Connection connection;
    private readonly KnownRun knownRun;
    private readonly RunFollower runs;
    private readonly V1.Monitor.MonitorClient monitor;

    internal RemoteExperiment(Connection connection, Experiment info, KnownRun knownRun)
    {
        this.connection = connection;
        this.knownRun = knownRun;
        runs = new(connection, info, knownRun);
        monitor = new(connection.Channel);
    }

    /// <summary>The experiment's name.</summary>
    public string Name => Info.Name;

    /// <summary>Its model, the shape of its shots, its runs and its counts, as of the last refresh or reset.</summary>
    public Experiment Info => runs.Info;

    /// <summary>Fetches <see cref="Info"/> again.</summary>
    public Task<Experiment> RefreshAsync(CancellationToken cancellation = default) =>
        connection.RepeatAsync(() => runs.RefreshAsync(knownRun.Current, steering: false, cancellation), cancellation);

    /// <summary>Opens a stream for shots, on a connection of its own.</summary>
    public Task<ShotSource> OpenSourceAsync(SourceOptions? options = null, CancellationToken cancellation = default)
    {
        knownRun.Sends = true;
        return ShotSource.OpenAsync(connection, Info, knownRun, options ?? new(), cancellation);
    }

    /// <summary>
    /// Ends the run and starts the next, whose number it returns. Shots queued earlier never enter the new run: flush first
    /// if they should count in the old one.
    /// </summary>
    /// <param name="run">The run to end. Naming it makes a repeated call harmless.</param>
    /// <param name="cancellation">Stops waiting.</param>
    public async Task<long> ResetAsync(long run = 0, CancellationToken cancellation = default)
    {
        if (run == 0 && connection.RetriesCalls)
        {
            // Without its number, a reset whose answer is lost would end two runs.
            var refresh = () => runs.RefreshAsync(knownRun.Current, steering: true, cancellation);
            run = (await connection.RepeatAsync(refresh, cancellation).ConfigureAwait(false)).Run;
        }

        return await connection.RepeatAsync(() => runs.ResetAsync(run, cancellation), cancellation).ConfigureAwait(false);
    }

    /// <summary>The estimate from every shot acknowledged so far, or the final one of an earlier run.</summary>
    public Task<Estimate> GetEstimateAsync(string estimator = Contrast, long run = 0, CancellationToken cancellation = default)
    {
        var request = new GetEstimateRequest { Experiment = Name, ExperimentId = Info.Id, Estimator = estimator, Run = run };
        return connection.RepeatAsync(GetCurrentAsync, cancellation);

        async Task<Estimate> GetCurrentAsync()
        {
            var before = knownRun.Current;
            var estimate = await GetAsync().ConfigureAwait(false);
            return run == 0 && await runs.IsOutdatedAsync(estimate, before, cancellation).ConfigureAwait(false)
                ? await GetAsync().ConfigureAwait(false)
                : estimate;
        }

        Task<Estimate> GetAsync() =>
            connection.CallAsync(monitor.GetAsync(request, cancellationToken: cancellation), cancellation);
    }

    /// <summary>
    /// The current estimate and then each new one, across resets and restarts of the server. A slow reader gets the latest.
    /// </summary>
    public async IAsyncEnumerable<Estimate> WatchAsync(
        string estimator = Contrast, TimeSpan minInterval = default,
        [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var request = new SubscribeRequest
        {
            Experiment = Name,
            ExperimentId = Info.Id,
            Estimator = estimator,
            MinIntervalSeconds = minInterval.TotalSeconds,
        };
        var outage = new Outage(connection.Options);
        var last = knownRun.Current;
        while (true)
        {
            using var call = monitor.Subscribe(request, cancellationToken: cancellation);

            // The store can go back only between two subscriptions.
            var estimate = await NextAsync(call.ResponseStream, last, outage, cancellation).ConfigureAwait(false);
            while (estimate is not null)
            {
                last = RunKey.Of(estimate);
                knownRun.Saw(last.Number, last.Id);
                yield return estimate;
                estimate = await NextAsync(call.ResponseStream, null, outage, cancellation).ConfigureAwait(false);
            }
        }
    }

    /// <summary>Waits for a usable estimate of the current run whose anytime intervals are narrow enough.</summary>
    /// <param name="halfWidth">The largest half-width allowed for each of some parameters or derived quantities.</param>
    /// <param name="timeout">How long to wait; null waits for ever.</param>
    /// <param name="estimator">"contrast" or "likelihood".</param>
    /// <param name="cancellation">Stops waiting.</param>
    /// <exception cref="LabException">
    /// <see cref="ErrorCodes.NotPrecise"/>, naming what stood in the way; <see cref="ErrorCodes.RunChanged"/> after a reset.
    /// </exception>
    public async Task<Estimate> WaitUntilPreciseAsync(
        IReadOnlyDictionary<string, double> halfWidth,
        TimeSpan? timeout = null,
        string estimator = Contrast,
        CancellationToken cancellation = default)
    {
        timeout = timeout == Timeout.InfiniteTimeSpan ? null : timeout;
        long? began = null;
        var outage = new Outage(connection.Options);
        var request = new WaitRequest
        {
            Experiment = Name,
            ExperimentId = Info.Id,
            Estimator = estimator,
            HalfWidth = { halfWidth.ToDictionary() },
        };
        RunKey? run = null;
        while (true)
        {
            try
            {
                // The run is fixed at the first attempt, so that a reset during an outage is noticed. Only a restore changes it.
                var now = await runs.RefreshAsync(run ?? knownRun.Current, steering: true, cancellation).ConfigureAwait(false);
                run = run is null || run.WasCut(now) ? RunKey.Of(now) : run;
                request.Run = run.Number;
                outage.End();

                // To the server, 0 means for ever.
                request.TimeoutSeconds = Left() is { } left ? Math.Max(left.TotalSeconds, 1e-3) : 0;
                began ??= Stopwatch.GetTimestamp();
                if (await WaitInRunAsync(request, run, cancellation).ConfigureAwait(false) is { } estimate)
                {
                    return estimate;
                }
            }
            catch (LabException error) when ((run is not null || connection.RetriesCalls) && !(Left() <= TimeSpan.Zero))
            {
                began ??= Stopwatch.GetTimestamp();
                if (!await outage.PauseAsync(error, cancellation).ConfigureAwait(false))
                {
                    throw;
                }
            }
        }

        TimeSpan? Left() => began is null ? timeout : timeout - Stopwatch.GetElapsedTime(began.Value);
    }

    /// <summary>Earlier estimates, oldest first and thinned, without their matrices.</summary>
    /// <param name="estimator">Whose history.</param>
    /// <param name="run">The run; 0 is the current one.</param>
    /// <param name="allRuns">Whether to cover all the runs that are kept instead.</param>
    /// <param name="maxPoints">The most to return, up to 20,000.</param>
    /// <param name="cancellation">Stops waiting.</param>
    public async Task<IReadOnlyList<Estimate>> GetHistoryAsync(
        string estimator = Contrast, long run = 0, bool allRuns = false, int maxPoints = 2000,
        CancellationToken cancellation = default)
    {
        var request = new HistoryRequest
        {
            Experiment = Name,
            ExperimentId = Info.Id,
            Estimator = estimator,
            Run = run,
            AllRuns = allRuns,
            MaxPoints = maxPoints,
        };
        var call = () => monitor.HistoryAsync(request, cancellationToken: cancellation);
        return (await connection.RepeatCallAsync(call, cancellation).ConfigureAwait(false)).Estimates;
    }

    /// <summary>
    /// The mean record beside the fit, for each setting and column, in at most so many points (0: as many as fit).
    /// </summary>
    public Task<MeanTraceResponse> GetMeanTraceAsync(int maxPoints = 0, CancellationToken cancellation = default)
    {
        var request = new MeanTraceRequest { Experiment = Name, ExperimentId = Info.Id, MaxPoints = maxPoints };
        return connection.RepeatCallAsync(() => monitor.MeanTraceAsync(request, cancellationToken: cancellation), cancellation);
    }

    /// <summary>The points to measure next, equally often, given every shot acknowledged so far. Flush first.</summary>
    /// <param name="target">The quantity whose error should shrink; null for all that are not nuisances.</param>
    /// <param name="count">How many points, up to 4,096.</param>
    /// <param name="cancellation">Stops waiting.</param>
    public async Task<IReadOnlyList<Point>> SuggestAsync(
        string? target = null, int count = 1, CancellationToken cancellation = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        var request = new SuggestRequest { Experiment = Name, ExperimentId = Info.Id, Target = target ?? "", Count = count };
        var call = () => monitor.SuggestAsync(request, cancellationToken: cancellation);
        return (await connection.RepeatCallAsync(call, cancellation).ConfigureAwait(false)).Points;
    }

    /// <summary>The scores of the latest shots, at the current contrast estimate.</summary>
    public Task<RecentScoresResponse> GetRecentScoresAsync(int count = 1024, CancellationToken cancellation = default)
    {
        var request = new RecentScoresRequest { Experiment = Name, ExperimentId = Info.Id, Count = count };
        var call = () => monitor.RecentScoresAsync(request, cancellationToken: cancellation);
        return connection.RepeatCallAsync(call, cancellation);
    }

    /// <summary>Null if a restore has cut the run short.</summary>
    private async Task<Estimate?> WaitInRunAsync(WaitRequest request, RunKey run, CancellationToken cancellation)
    {
        try
        {
            var call = monitor.WaitUntilPreciseAsync(request, cancellationToken: cancellation);
            return await connection.CallAsync(call, cancellation).ConfigureAwait(false);
        }
        catch (LabException error) when (error.Code == ErrorCodes.RunChanged)
        {
            if (!run.WasCut(await runs.RefreshAsync(run, steering: true, cancellation).ConfigureAwait(false)))
            {
                throw;
            }

            return null;
        }
    }

    /// <summary>The stream's next estimate, checked against an earlier run if given; or null, to subscribe again.</summary>
    private async Task<Estimate?> NextAsync(
        IAsyncStreamReader<Estimate> stream, RunKey? before, Outage outage, CancellationToken cancellation)
    {
        try
        {
            var estimate = await connection.ReadAsync(stream, cancellation).ConfigureAwait(false);
            if (before is not null && await runs.IsOutdatedAsync(estimate, before, cancellation).ConfigureAwait(false))
            {
                estimate = await connection.ReadAsync(stream, cancellation).ConfigureAwait(false);
            }

            outage.End();
            return estimate;
        }
        catch (LabException error)
        {
            if (!await outage.PauseAsync(error, cancellation).ConfigureAwait(false))
            {
                throw;
            }

            return null;
        }
    }
}
