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
    private readonly Experiments.ExperimentsClient experiments;
    private readonly V1.Monitor.MonitorClient monitor;

    internal RemoteExperiment(Connection connection, Experiment info, KnownRun knownRun)
    {
        (this.connection, this.knownRun, Info) = (connection, knownRun, info);
        experiments = new(connection.Channel);
        monitor = new(connection.Channel);
        knownRun.Saw(info.Run);
    }

    /// <summary>The experiment's name.</summary>
    public string Name => Info.Name;

    /// <summary>Its model, the shape of its shots, its runs and its counts, as of the last refresh or reset.</summary>
    public Experiment Info { get; private set; }

    /// <summary>Fetches <see cref="Info"/> again.</summary>
    public async Task<Experiment> RefreshAsync(CancellationToken cancellation = default)
    {
        var call = experiments.GetAsync(new() { Name = Name, ExperimentId = Info.Id }, cancellationToken: cancellation);
        return Keep(await connection.CallAsync(call, cancellation).ConfigureAwait(false));
    }

    /// <summary>Opens a stream for shots, on a connection of its own.</summary>
    public Task<ShotSource> OpenSourceAsync(SourceOptions? options = null, CancellationToken cancellation = default) =>
        ShotSource.OpenAsync(connection, Info, knownRun, options ?? new(), cancellation);

    /// <summary>
    /// Ends the run and starts the next, whose number it returns. Shots queued earlier never enter the new run: flush first
    /// if they should count in the old one.
    /// </summary>
    /// <param name="run">The run to end. Naming it makes a repeated call harmless.</param>
    /// <param name="cancellation">Stops waiting.</param>
    public async Task<long> ResetAsync(long run = 0, CancellationToken cancellation = default)
    {
        var request = new ResetRequest { Name = Name, ExperimentId = Info.Id, Run = run };
        var call = experiments.ResetAsync(request, cancellationToken: cancellation);
        return Keep(await connection.CallAsync(call, cancellation).ConfigureAwait(false)).Run;
    }

    /// <summary>The estimate from every shot acknowledged so far, or the final one of an earlier run.</summary>
    public Task<Estimate> GetEstimateAsync(string estimator = Contrast, long run = 0, CancellationToken cancellation = default)
    {
        var request = new GetEstimateRequest { Experiment = Name, ExperimentId = Info.Id, Estimator = estimator, Run = run };
        return connection.CallAsync(monitor.GetAsync(request, cancellationToken: cancellation), cancellation);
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
        while (true)
        {
            using var call = monitor.Subscribe(request, cancellationToken: cancellation);
            while (await NextAsync(call.ResponseStream, outage, cancellation).ConfigureAwait(false) is { } estimate)
            {
                yield return estimate;
            }
        }
    }

    /// <summary>Waits for a usable estimate of the current run whose anytime intervals are narrow enough.</summary>
    /// <param name="halfWidth">The largest half-width allowed for each of some parameters.</param>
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
        while (true)
        {
            try
            {
                // The run is fixed at the first attempt, so that a reset during an outage is noticed.
                var current = (await RefreshAsync(cancellation).ConfigureAwait(false)).Run;
                request.Run = request.Run == 0 ? current : request.Run;
                outage.End();

                // To the server, 0 means for ever.
                request.TimeoutSeconds = Left() is { } left ? Math.Max(left.TotalSeconds, 1e-3) : 0;
                began ??= Stopwatch.GetTimestamp();
                var call = monitor.WaitUntilPreciseAsync(request, cancellationToken: cancellation);
                return await connection.CallAsync(call, cancellation).ConfigureAwait(false);
            }
            catch (LabException error) when (request.Run != 0 && !(Left() <= TimeSpan.Zero))
            {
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
        var call = monitor.HistoryAsync(request, cancellationToken: cancellation);
        return (await connection.CallAsync(call, cancellation).ConfigureAwait(false)).Estimates;
    }

    /// <summary>
    /// The mean record beside the fit, for each setting and column, in at most so many points (0: as many as fit).
    /// </summary>
    public Task<MeanTraceResponse> GetMeanTraceAsync(int maxPoints = 0, CancellationToken cancellation = default)
    {
        var request = new MeanTraceRequest { Experiment = Name, ExperimentId = Info.Id, MaxPoints = maxPoints };
        return connection.CallAsync(monitor.MeanTraceAsync(request, cancellationToken: cancellation), cancellation);
    }

    /// <summary>The scores of the latest shots, at the current contrast estimate.</summary>
    public Task<RecentScoresResponse> GetRecentScoresAsync(int count = 1024, CancellationToken cancellation = default)
    {
        var request = new RecentScoresRequest { Experiment = Name, ExperimentId = Info.Id, Count = count };
        return connection.CallAsync(monitor.RecentScoresAsync(request, cancellationToken: cancellation), cancellation);
    }

    /// <summary>The stream's next estimate, or null when it is time to subscribe again.</summary>
    private async Task<Estimate?> NextAsync(IAsyncStreamReader<Estimate> stream, Outage outage, CancellationToken cancellation)
    {
        try
        {
            var estimate = await connection.ReadAsync(stream, cancellation).ConfigureAwait(false);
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

    private Experiment Keep(Experiment info)
    {
        knownRun.Saw(info.Run);
        return Info = info;
    }
}
