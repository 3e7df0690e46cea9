using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Scheduling;

namespace OnlineSme.Cluster.Merging;

/// <summary>Runs one experiment's merges, one at a time and within a share of the time. Any thread may call it.</summary>
/// <param name="node">Bounds and measures the merges of all experiments.</param>
/// <param name="experiment">The name.</param>
/// <param name="merge">Merges whatever has changed. It must not throw.</param>
internal sealed class MergeLoop(ClusterNode node, string experiment, Action merge)
{
    /// <summary>The least seconds between two merges.</summary>
    private const double Rest = 0.02;

    private readonly Lock gate = new();
    private readonly TimeBudget budget = new(share: 0.2, burst: 0.01);
    private TaskCompletionSource? next;
    private volatile Task last = Task.CompletedTask;
    private bool running;

    /// <summary>Completes when every request so far has been met.</summary>
    public Task Done => last;

    /// <summary>Has a merge begin after this call.</summary>
    public void Request()
    {
        lock (gate)
        {
            next ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            last = next.Task;
            if (!running)
            {
                running = true;
                _ = Task.Run(RunWhileRequestedAsync);
            }
        }
    }

    private async Task RunWhileRequestedAsync()
    {
        while (true)
        {
            await node.MergeSlots.WaitAsync();
            try
            {
                await OwnThread.Run(MergeOnce);
            }
            finally
            {
                node.MergeSlots.Release();
            }

            await Task.Delay(TimeSpan.FromSeconds(Math.Max(Rest, budget.AllowedAt - Clock.Now)));
            lock (gate)
            {
                if (next is null)
                {
                    running = false;
                    return;
                }
            }
        }
    }

    private void MergeOnce()
    {
        TaskCompletionSource done;
        lock (gate)
        {
            done = next!;
            next = null;
        }

        var started = Clock.Now;
        merge();
        budget.Charge(started, Clock.Now);
        node.Merges.Record(Clock.Now - started, ServerMetrics.Tag(experiment));
        done.SetResult();
    }
}
