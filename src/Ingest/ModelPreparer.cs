using System.Diagnostics.CodeAnalysis;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>Parses and prepares clients' models away from the streams, a few at a time and within a time limit.</summary>
/// <remarks>
/// Nothing tells beforehand how long a model will take. So work that finds every slot taken gets a short trial at once, which is
/// enough for a light model. A heavy one is stopped, and begins again when it has a slot.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "The semaphores hold no handle, and work may outlast the server.")]
internal sealed class ModelPreparer(ServerLimits limits, CancellationToken stopping)
{
    private const int TrialsAtOnce = 8;

    private readonly SemaphoreSlim slots = new(limits.Preparations);
    private readonly SemaphoreSlim trials = new(TrialsAtOnce);
    private int waiting;

    /// <summary>
    /// Runs slow work on a model on a thread of its own. The work must change nothing: it may be run twice, and a cancelled
    /// call returns without waiting for it.
    /// </summary>
    public async Task<T> RunAsync<T>(Func<CancellationToken, T> work, CancellationToken cancellation)
    {
        if (stopping.IsCancellationRequested)
        {
            throw RequestException.ShuttingDown();
        }

        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stopping);
        try
        {
            if (!await slots.WaitAsync(0, either.Token))
            {
                await TakeAsync(trials, either.Token);
                if (await TryAsync(trials, work, limits.TrialTime, either.Token) is (true, var quick))
                {
                    return quick!;
                }

                await TakeAsync(slots, either.Token);
            }

            return await TryAsync(slots, work, limits.PreparationTime, either.Token) is (true, var result)
                ? result!
                : throw new RequestException(
                    ErrorCodes.BadModel,
                    Invariant($"The model is too heavy to prepare within the limit of {limits.PreparationTime.TotalSeconds} s."));
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw RequestException.ShuttingDown();
        }
    }

    /// <summary>Runs the work in a place that has been taken, and gives that back when the work has really stopped.</summary>
    private static Task<(bool InTime, T? Result)> TryAsync<T>(
        SemaphoreSlim places, Func<CancellationToken, T> work, TimeSpan time, CancellationToken cancellation) =>
        OwnThread.Run<(bool, T?)>(() =>
        {
            try
            {
                using var timeout = new CancellationTokenSource(time);
                using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation, timeout.Token);
                return (true, work(limit.Token));
            }
            catch (ModelException error)
            {
                throw new RequestException(ErrorCodes.BadModel, error.Message);
            }
            catch (OutOfMemoryException)
            {
                throw RequestException.OutOfMemory();
            }
            catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
            {
                return (false, default);
            }
            finally
            {
                places.Release();
            }
        }).WaitAsync(cancellation);

    private async Task TakeAsync(SemaphoreSlim places, CancellationToken cancellation)
    {
        try
        {
            if (Interlocked.Increment(ref waiting) > limits.Experiments)
            {
                throw new RequestException(
                    ErrorCodes.Limit, Invariant($"{limits.Experiments} models wait to be prepared, which is the limit."));
            }

            await places.WaitAsync(cancellation);
        }
        finally
        {
            Interlocked.Decrement(ref waiting);
        }
    }
}
