using Microsoft.Extensions.Logging;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Store;
using OnlineSme.Store.Archive;

namespace OnlineSme.Ingest.Context;

/// <summary>What the experiments of one server share. It owns the store.</summary>
internal sealed class ServerContext : IDisposable
{
    // The rests between reads let SQLite empty its log, which it cannot do while somebody is always reading.
    private readonly ReadPacer lookups = new(share: 0.5, TimeProvider.System);
    private readonly ReadPacer histories = new(share: 0.5, TimeProvider.System);
    private readonly LogThrottle storeLog;
    private volatile string? storeFailure;
    private bool failureIsLogged;

    /// <param name="store">Disposed with this.</param>
    /// <param name="archiveBytes">The cap of the raw archive; 0 turns it off.</param>
    /// <param name="limits">The bounds.</param>
    /// <param name="time">Gives dates, and ages sources and trajectories.</param>
    /// <param name="logger">The log.</param>
    public ServerContext(ExperimentStore store, long archiveBytes, ServerLimits limits, TimeProvider time, ILogger logger)
    {
        Store = store;
        Limits = limits;
        Time = time;
        Logger = logger;
        storeLog = new LogThrottle(time);
        Committer = new Committer(store, OnCommit);
        if (archiveBytes > 0)
        {
            var pauseLog = new LogThrottle(time);
            Archive = new RawArchive(store.Folder, archiveBytes, folder => SpaceAt(folder), reason =>
            {
                if (pauseLog.Allows())
                {
                    logger.ArchivePaused(reason);
                }
            });
            Metrics.Meter.CreateObservableGauge(
                "sme.archive.size", () => Archive.UsedBytes, "By", "The size of the raw archive.");
        }
    }

    public ExperimentStore Store { get; }

    public Committer Committer { get; }

    public RawArchive? Archive { get; }

    public ServerLimits Limits { get; }

    public TimeProvider Time { get; }

    public ILogger Logger { get; }

    public ServerMetrics Metrics { get; } = new();

    /// <summary>Gives the space on a folder's disk.</summary>
    public Func<string, DiskSpace> SpaceAt { get; set; } = Disk.SpaceAt;

    /// <summary>Whether the server is a node of a cluster.</summary>
    public bool IsNode { get; init; }

    /// <summary>Why the last commit failed, or null if it did not.</summary>
    public string? StoreFailure => storeFailure;

    /// <summary>Two runs of one number differ in their start. Nodes start a run at different times, so have no ids.</summary>
    public string RunId(long number, DateTimeOffset started) =>
        IsNode ? "" : Invariant($"{number}-{started.ToUnixTimeMilliseconds():x}");

    /// <summary>Reads runs or results. It holds up no commit, and waits for no history.</summary>
    public Task<T> LookUpAsync<T>(Func<ExperimentStore, T> read, CancellationToken cancellation) =>
        lookups.RunAsync(() => UseStoreAsync(store => lookups.Charge(() => read(store))), cancellation);

    /// <summary>Reads a history, which may take long. It holds up no commit.</summary>
    public Task<T> ReadHistoryAsync<T>(Func<ExperimentStore, T> read, CancellationToken cancellation) =>
        histories.RunAsync(() => UseStoreAsync(store => histories.Charge(() => read(store))), cancellation);

    /// <summary>Uses the store for a request, off the thread pool because it may wait for the disk.</summary>
    public async Task<T> UseStoreAsync<T>(Func<ExperimentStore, T> work)
    {
        try
        {
            return await OwnThread.Run(() => work(Store));
        }
        catch (StoreException error)
        {
            throw RequestException.StoreFailed(error);
        }
    }

    public void Dispose()
    {
        Committer.Dispose();
        Store.Dispose();
        Metrics.Dispose();
    }

    private void OnCommit(TimeSpan duration, StoreException? failure)
    {
        Metrics.Commits.Record(duration.TotalSeconds);
        Metrics.FailedCommits.Add(failure is null ? 0 : 1);
        if (failure is not null && !failureIsLogged && storeLog.Allows())
        {
            failureIsLogged = true;
            Logger.StoreFailing(failure.Message);
        }
        else if (failure is null && failureIsLogged)
        {
            failureIsLogged = false;
            Logger.StoreRecovered();
        }

        storeFailure = failure?.Message;
    }
}
