using OnlineSme.Client;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>Creates experiments, and keeps a subscriber on each that takes every estimate it is offered.</summary>
internal sealed class Watchers : IAsyncDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly List<Task> _watching = [];
    private long _received;

    public long Received => Interlocked.Read(ref _received);

    public static async Task<Watchers> CreateAsync(
        Lab lab, (string Name, Case Case)[] experiments, Action<V1.Estimate>? onEstimate = null)
    {
        var watchers = new Watchers();
        foreach (var (name, experiment) in experiments)
        {
            watchers._watching.Add(watchers.WatchAsync(await lab.CreateAsync(name, experiment.Text), onEstimate));
        }

        return watchers;
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(_watching).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _stop.Dispose();
    }

    private async Task WatchAsync(RemoteExperiment experiment, Action<V1.Estimate>? onEstimate)
    {
        await foreach (V1.Estimate estimate in experiment.WatchAsync(cancellation: _stop.Token))
        {
            onEstimate?.Invoke(estimate);
            Interlocked.Increment(ref _received);
        }
    }
}
