using OnlineSme.Ingest.Requests;

namespace OnlineSme.Server.Tests;

/// <summary>Takes all of a server's turns for heavy models, until it is disposed.</summary>
internal sealed class BusyPreparer : IAsyncDisposable
{
    private readonly TaskCompletionSource released = new();
    private readonly Task work;

    public BusyPreparer(SmeServer server) => work = Task.WhenAll(
        [.. Enumerable.Range(0, server.Registry.Server.Limits.Preparations)
            .Select(_ => server.Registry.Preparer.RunAsync(token => released.Task.Wait(Expect.Patience, token), default))]);

    /// <summary>With these, no model is light, so each waits while the preparer is busy.</summary>
    public static ServerLimits NoTrials => new() { TrialTime = TimeSpan.Zero };

    public async ValueTask DisposeAsync()
    {
        released.TrySetResult();
        await work.Soon();
    }
}
