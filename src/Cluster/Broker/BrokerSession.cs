using System.Diagnostics.CodeAnalysis;
using OnlineSme.Ingest.Scheduling;

namespace OnlineSme.Cluster.Broker;

/// <summary>
/// An unbroken spell of contact with the broker. The first failure ends it, and the next session assumes nothing, so a broker
/// that was away, lost its last writes or was wiped is one and the same case.
/// </summary>
/// <remarks>
/// The heartbeat is a compare-and-swap that must come back through the watch. That shows that the bucket is still the same
/// one, that nobody else writes as this store, that the index is up to date, and how the broker's clock relates to ours.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "The token and semaphore hold no handle, and late callers may use them.")]
internal sealed class BrokerSession(ClusterNode node)
{
    /// <summary>After so many missed heartbeats, another process that had this store counts as dead.</summary>
    private const int Silence = 3;

    private readonly CancellationTokenSource ended = new();
    private readonly TaskCompletionSource<Exception> failure = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly SemaphoreSlim beating = new(1);
    private readonly List<Task> jobs = [];
    private readonly string key = Keys.Node(node.StoreId);
    private ulong revision;
    private bool left;
    private volatile Tuple<double, DateTimeOffset> clocks = null!;

    public Bucket Bucket { get; } = new(node.Options, node.Traffic);

    public BucketIndex Index { get; } = new(node);

    /// <summary>Cancelled when the session ends.</summary>
    public CancellationToken Token => ended.Token;

    /// <summary>Why it ended.</summary>
    public Task<Exception> Failure => failure.Task;

    /// <summary>Connects, takes this store's place and reads the index.</summary>
    /// <exception cref="CopiedStoreException">A running node has the same store.</exception>
    public async Task OpenAsync()
    {
        await Bucket.OpenAsync(Fail, Token);
        await AwaitVacancyAsync();
        Run(() => Bucket.WatchAsync(Index.Take, Token));
        await SyncAsync();
        Run(async () =>
        {
            while (true)
            {
                await Task.Delay(node.Options.Heartbeat, Token);
                await SyncAsync();
            }
        });
    }

    /// <summary>Starts a job that lasts as long as the session, and ends it if it fails.</summary>
    public void Run(Func<Task> job) => jobs.Add(Task.Run(async () =>
    {
        try
        {
            await job();
            Fail(new IOException("The broker has stopped sending."));
        }
        catch (Exception error)
        {
            Fail(error);
        }
    }));

    /// <summary>Sends a heartbeat. On return the index holds every change that was made before the call.</summary>
    public async Task SyncAsync(bool leaving = false)
    {
        await beating.WaitAsync(Token);
        try
        {
            left |= leaving;
            var sent = Clock.Now;
            var entry = new NodeEntry(node.Options.Node, node.Instance, node.Behind(), left);
            revision = await Bucket.TrySwapAsync(key, entry, revision, Token)
                ?? throw new IOException("The bucket has lost data, or another process has written as this node.");
            for (var changed = Index.Changed.Next; Index.Revision < revision; changed = Index.Changed.Next)
            {
                var patience = node.Options.Timeout - TimeSpan.FromSeconds(Clock.Now - sent);
                await changed.WaitAsync(patience > TimeSpan.Zero ? patience : TimeSpan.Zero, Token);
            }

            clocks = Tuple.Create(sent, Index.Nodes[node.StoreId].Written);
        }
        catch (Exception error)
        {
            Fail(error);
            throw;
        }
        finally
        {
            beating.Release();
        }
    }

    /// <summary>A time on the broker's clock as a <see cref="Clock"/> time. It errs early, by at most a round trip.</summary>
    public double LocalTime(DateTimeOffset written)
    {
        var (ours, brokers) = clocks;
        return Math.Min(Clock.Now, ours + (written - brokers).TotalSeconds);
    }

    public void Fail(Exception error)
    {
        if (failure.TrySetResult(error))
        {
            _ = ended.CancelAsync();
        }
    }

    /// <summary>Call after <see cref="Fail"/>.</summary>
    public async Task CloseAsync()
    {
        // A connection to a server that hangs may be slow to close, and must not hold up the next one.
        await Task.WhenAll([.. jobs, Bucket.DisposeAsync().AsTask()]).WaitAsync(node.Options.Timeout)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>Tells a restart from a copy of the store: only then does the other process go on beating.</summary>
    private async Task AwaitVacancyAsync()
    {
        for (int changes = -1, quiet = 0; quiet <= 2 * Silence; quiet++)
        {
            var (value, found) = await Bucket.GetAsync(key, Token);
            if (found > revision)
            {
                (revision, changes, quiet) = (found, changes + 1, 0);
            }

            if (Bucket.Parse<NodeEntry>(value) is not { Left: false } other || other.Instance == node.Instance)
            {
                return;
            }

            // One change could be a replica that has caught up.
            if (changes == 2)
            {
                throw new CopiedStoreException(
                    $"The running node '{other.Name}' has the same store as this one, so one data folder is a copy of the other, "
                    + "and their shots cannot be told apart. Start each node on a folder of its own that was empty.");
            }

            await Task.Delay(node.Options.Heartbeat / 2, Token);
        }
    }
}

internal sealed class CopiedStoreException(string message) : IOException(message);
