using System.Diagnostics.CodeAnalysis;
using OnlineSme.Cluster.Broker;
using OnlineSme.Cluster.Merging;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using ErrorCodes = OnlineSme.V1.ErrorCodes;

namespace OnlineSme.Cluster;

/// <summary>Keeps a node in touch with the broker, over as many sessions as it takes. Shots never wait for it.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The token holds no handle, and late callers may use it.")]
internal sealed class BrokerLink(ClusterNode node)
{
    private static readonly TimeSpan Farewell = TimeSpan.FromSeconds(3);

    /// <summary>The longest that a starting server waits for the broker before it takes shots.</summary>
    private static readonly TimeSpan LongestStart = TimeSpan.FromSeconds(15);

    private readonly CancellationTokenSource stopping = new();
    private readonly TaskCompletionSource<Exception?> firstAttempt = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Signal connected = new();
    private readonly LogThrottle outageLog = new(node.Registry.Server.Time);
    private volatile Contact? contact;
    private volatile string? trouble;
    private volatile string? expulsion;
    private Task running = Task.CompletedTask;

    /// <summary>The trouble that the log last named, or null if it last said that the node has joined.</summary>
    private string? logged = "";

    public bool IsConnected => contact is not null;

    public string? Expulsion => expulsion;

    /// <summary>Why there is no contact with the broker, while there is none.</summary>
    public string Trouble => expulsion ?? trouble ?? "It has not answered yet.";

    public CancellationToken Stopping => stopping.Token;

    private ClusterOptions Options => node.Options;

    public bool HasPublished(JointEstimate joint) => contact?.Exchange.HasPublished(joint) ?? false;

    public async Task StartAsync(CancellationToken cancellation)
    {
        running = Task.Run(RunAsync, CancellationToken.None);
        await ((Task)firstAttempt.Task).WaitAsync(LongestStart, cancellation)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        switch (firstAttempt.Task.IsCompleted ? await firstAttempt.Task : null)
        {
            case CopiedStoreException copy:
                throw copy;
            case var error when BrokerFaults.IsRefusal(error):
                throw new IOException(
                    $"The broker at {Options.Url} cannot be used with these credentials or certificates. {Explain(error!)}");
        }
    }

    public async Task StopAsync()
    {
        if (contact is { } last)
        {
            await LeaveAsync(last).WaitAsync(Farewell).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await stopping.CancelAsync();
        await running;
    }

    /// <summary>Makes a change that the cluster must agree on, or refuses it if the broker is away.</summary>
    public async Task ChangeAsync(string purpose, Func<Changes, Task> change, CancellationToken cancellation)
    {
        var next = connected.Next;
        if (contact is null && expulsion is null)
        {
            // The next session may be moments away.
            await next.WaitAsync(2 * Options.Heartbeat, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        var begun = false;
        var used = contact;
        try
        {
            var changes = used?.Changes ?? throw new IOException(Trouble);
            await changes.SyncAsync();
            begun = true;
            await change(changes);
        }
        catch (Exception error) when (error is not RequestException)
        {
            cancellation.ThrowIfCancellationRequested();

            // The end of the session cancels its calls, which hides the cause from them.
            var cause = Explain(used?.Session.Failure is { IsCompleted: true } failure ? await failure : error);
            throw new RequestException(
                ErrorCodes.CutOff,
                begun
                    ? $"This node lost the broker at {Options.Url} while it tried to {purpose}, "
                        + $"which may or may not have happened. {cause}"
                    : $"This node cannot {purpose} while it is cut off from the broker at {Options.Url}. Nothing was changed. "
                        + cause);
        }
    }

    private static async Task LeaveAsync(Contact last)
    {
        await last.Exchange.PublishAsync(paced: false);
        await last.Session.SyncAsync(leaving: true);
    }

    private string Explain(Exception error) => BrokerFaults.Explain(error, Options.Bucket);

    private async Task RunAsync()
    {
        while (!stopping.IsCancellationRequested && expulsion is null)
        {
            var error = await RunSessionAsync();
            if (error is CopiedStoreException)
            {
                expulsion = error.Message;
            }

            // A refusal at the start reaches the caller instead.
            var told = firstAttempt.TrySetResult(error) && (expulsion is not null || BrokerFaults.IsRefusal(error));
            if (!told && expulsion is not null)
            {
                node.Logger.Expelled(expulsion);
            }
            else if (!told && !stopping.IsCancellationRequested)
            {
                trouble = Explain(error);
                if (trouble != logged && outageLog.Allows())
                {
                    logged = trouble;
                    node.Logger.CutOff(Options.Url, trouble);
                }
            }

            node.Refresh();

            // Nodes that lost the broker together should not all return at once.
            await Task.Delay(Options.Heartbeat * (0.25 + (Random.Shared.NextDouble() / 2)), stopping.Token)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>Returns why it ended.</summary>
    private async Task<Exception> RunSessionAsync()
    {
        BrokerSession? session = null;
        try
        {
            var opening = session = new BrokerSession(node);
            using var stop = stopping.Token.Register(() => opening.Fail(new OperationCanceledException()));
            await session.OpenAsync();
            var (catalog, exchange) = (new Catalog(node, session), new PartExchange(node, session));

            // What the others took in this node's run must be known before the run ends here, or its result would pass for whole.
            await exchange.FetchAsync();

            // Resets come next, so that what was taken while cut off is published under the run that it stays in.
            await catalog.CatchUpAsync();
            var adopted = catalog.Adopted();
            await session.SyncAsync();
            await exchange.FetchAsync();

            // A broker that takes heartbeats but no parts has not been joined.
            await session.Bucket.PutAsync(Keys.Probe, "{}"u8.ToArray(), session.Token);
            session.Run(catalog.FollowForeverAsync);
            session.Run(exchange.PublishForeverAsync);
            session.Run(exchange.FetchForeverAsync);
            (contact, trouble) = (new Contact(session, exchange, new Changes(node, session, catalog, exchange)), null);
            connected.Raise();
            node.Refresh();
            if (logged is not null)
            {
                logged = null;
                node.Logger.Joined(Options.Node, Options.Bucket, Options.Url);
            }

            if (!firstAttempt.Task.IsCompleted)
            {
                await adopted.WaitAsync(session.Token);
                await exchange.FetchAsync();
                firstAttempt.SetResult(null);
            }

            return await session.Failure;
        }
        catch (Exception error)
        {
            session?.Fail(error);
            return session is null ? error : await session.Failure;
        }
        finally
        {
            contact = null;
            await (session?.CloseAsync() ?? Task.CompletedTask);
        }
    }

    private sealed record Contact(BrokerSession Session, PartExchange Exchange, Changes Changes);
}
