using System.Diagnostics.CodeAnalysis;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>Parses and prepares clients' models away from the streams, a few at a time and within a time limit.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle, and work may outlast the server.")]
internal sealed class ModelPreparer(ServerLimits limits, CancellationToken stopping)
{
    private readonly SemaphoreSlim slots = new(limits.Preparations);
    private int waiting;

    /// <summary>Waits for a turn, and runs slow work on a model on a thread of its own.</summary>
    public async Task<T> RunAsync<T>(Func<CancellationToken, T> work, CancellationToken cancellation)
    {
        if (stopping.IsCancellationRequested)
        {
            throw RequestException.ShuttingDown();
        }

        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stopping);
        try
        {
            await TakeSlotAsync(either.Token);
            return await RunInSlotAsync(work, either.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw RequestException.ShuttingDown();
        }
    }

    private async Task TakeSlotAsync(CancellationToken cancellation)
    {
        try
        {
            if (Interlocked.Increment(ref waiting) > limits.Experiments)
            {
                throw new RequestException(
                    ErrorCodes.Limit, Invariant($"{limits.Experiments} models wait to be prepared, which is the limit."));
            }

            await slots.WaitAsync(cancellation);
        }
        finally
        {
            Interlocked.Decrement(ref waiting);
        }
    }

    private async Task<T> RunInSlotAsync<T>(Func<CancellationToken, T> work, CancellationToken cancellation)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        limit.CancelAfter(limits.PreparationTime);
        try
        {
            return await OwnThread.Run(() => work(limit.Token));
        }
        catch (ModelException error)
        {
            throw new RequestException(ErrorCodes.BadModel, error.Message);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw new RequestException(
                ErrorCodes.BadModel,
                Invariant($"The model is too heavy to prepare within the limit of {limits.PreparationTime.TotalSeconds} s."));
        }
        finally
        {
            slots.Release();
        }
    }
}
