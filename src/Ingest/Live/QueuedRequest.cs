using OnlineSme.Ingest.Requests;

namespace OnlineSme.Ingest.Live;

/// <summary>Work that waits for an experiment's thread.</summary>
internal interface IQueuedRequest
{
    /// <summary>Does the work and answers. If this throws, the caller must <see cref="Refuse"/>.</summary>
    void Serve();

    void Refuse(RequestException reason);
}

/// <inheritdoc/>
internal sealed class QueuedRequest<T>(Func<T> work, CancellationToken cancellation) : IQueuedRequest
{
    private readonly TaskCompletionSource<T> answer = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Task<T> Answer => answer.Task;

    public void Serve()
    {
        if (cancellation.IsCancellationRequested)
        {
            answer.SetCanceled(cancellation);
        }
        else
        {
            answer.SetResult(work());
        }
    }

    public void Refuse(RequestException reason) => answer.SetException(reason);
}
