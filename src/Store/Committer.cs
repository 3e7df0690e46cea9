using System.Diagnostics;

namespace OnlineSme.Store;

/// <summary>
/// Writes the checkpoints of all experiments in groups, on a thread of its own. It rests between commits in proportion to
/// what it wrote, so the load on the disk does not grow with the number of experiments. Each experiment submits one
/// checkpoint at a time, which bounds the queue.
/// </summary>
internal sealed class Committer : IDisposable
{
    private const double BytesPerSecond = 8 << 20;
    private const double ShortestRest = 0.005;
    private const double LongestRest = 1;

    private readonly object gate = new();
    private readonly ExperimentStore store;
    private readonly Action<TimeSpan, StoreException?> report;
    private readonly Thread thread;
    private List<Entry> waiting = [];
    private bool hurried;
    private bool closed;

    /// <param name="store">Where to write.</param>
    /// <param name="report">Told how long each commit took, and why it failed if it did.</param>
    public Committer(ExperimentStore store, Action<TimeSpan, StoreException?> report)
    {
        this.store = store;
        this.report = report;
        thread = new Thread(Run) { Name = "sme committer", IsBackground = true };
        thread.Start();
    }

    /// <summary>Completes when the checkpoint is on disk, or fails with a <see cref="StoreException"/>.</summary>
    public Task CommitAsync(Checkpoint checkpoint, bool urgent)
    {
        var entry = new Entry(checkpoint, new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously));
        lock (gate)
        {
            if (closed)
            {
                return Task.FromException(new StoreException($"The store {store.FilePath} is closed."));
            }

            waiting.Add(entry);
            hurried |= urgent;
            if (urgent || waiting.Count == 1)
            {
                Monitor.Pulse(gate);
            }
        }

        return entry.Done.Task;
    }

    /// <summary>Cuts the rest short for what is waiting.</summary>
    public void Hurry()
    {
        lock (gate)
        {
            hurried = waiting.Count > 0;
            Monitor.Pulse(gate);
        }
    }

    /// <summary>Writes what is waiting, and stops.</summary>
    public void Dispose()
    {
        lock (gate)
        {
            closed = true;
            Monitor.Pulse(gate);
        }

        thread.Join();
    }

    private void Run()
    {
        var rest = TimeSpan.Zero;
        while (NextGroup(rest) is { Count: > 0 } group)
        {
            Commit(group);
            var bytes = group.Sum(entry => entry.Checkpoint.Bytes);
            rest = TimeSpan.FromSeconds(Math.Clamp(bytes / BytesPerSecond, ShortestRest, LongestRest));
        }
    }

    private List<Entry> NextGroup(TimeSpan rest)
    {
        var since = Stopwatch.GetTimestamp();
        lock (gate)
        {
            while (!closed)
            {
                var left = (int)Math.Ceiling((rest - Stopwatch.GetElapsedTime(since)).TotalMilliseconds);
                if (waiting.Count > 0 && (hurried || left <= 0))
                {
                    break;
                }

                Monitor.Wait(gate, waiting.Count > 0 ? left : Timeout.Infinite);
            }

            var group = waiting;
            (waiting, hurried) = ([], false);
            return group;
        }
    }

    private void Commit(List<Entry> group)
    {
        var started = Stopwatch.GetTimestamp();
        try
        {
            store.Commit(group.Select(entry => entry.Checkpoint));
            report(Stopwatch.GetElapsedTime(started), null);
            group.ForEach(entry => entry.Done.SetResult());
        }
        catch (Exception) when (group.Count > 1)
        {
            // What one experiment cannot write must not fail the others.
            group.ForEach(entry => Commit([entry]));
        }
        catch (Exception error)
        {
            var failure = error as StoreException
                ?? new StoreException($"The store {store.FilePath} failed: {error.Message}", error);
            report(Stopwatch.GetElapsedTime(started), failure);
            group[0].Done.SetException(failure);
        }
    }

    private sealed record Entry(Checkpoint Checkpoint, TaskCompletionSource Done);
}
