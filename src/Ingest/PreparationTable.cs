using OnlineSme.Ingest.Requests;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>The experiments that have been asked for and do not exist yet. Any thread may call it.</summary>
internal sealed class PreparationTable
{
    private readonly Lock gate = new();

    /// <summary>Oldest first.</summary>
    private readonly List<Entry> entries = [];

    /// <summary>The oldest request for each name.</summary>
    public IEnumerable<V1.Preparation> List() => Matching(_ => true)
        .DistinctBy(entry => entry.Request.Name)
        .OrderBy(entry => entry.Request.Name, StringComparer.Ordinal)
        .Select(entry => entry.Request.ToMessage());

    public bool Has(string name) => Matching(request => request.Name == name).Count > 0;

    /// <summary>Lists a request while its work runs. The work must end soon once its token is cancelled.</summary>
    public async Task RunAsync(PendingCreation request, Func<CancellationToken, Task> work, CancellationToken cancellation)
    {
        var entry = new Entry(request, new(), new(TaskCreationOptions.RunContinuationsAsynchronously));
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, entry.Deleted.Token);
        RequestException? refusal = null;
        lock (gate)
        {
            entries.Add(entry);
        }

        try
        {
            // Many instruments ask for one experiment at once. The first prepares it, and the rest find it or share its refusal.
            while (EarlierTwin(entry) is { } twin)
            {
                if (await twin.Ended.Task.WaitAsync(either.Token) is { } shared)
                {
                    throw new RequestException(shared.Code, shared.Message);
                }
            }

            await work(either.Token);
        }
        catch (OperationCanceledException) when (entry.Deleted.IsCancellationRequested)
        {
            refusal = new RequestException(
                ErrorCodes.Cancelled, $"The experiment '{request.Name}' was deleted while its model was being prepared.");
            throw refusal;
        }
        catch (RequestException error)
        {
            refusal = error;
            throw;
        }
        finally
        {
            lock (gate)
            {
                entries.Remove(entry);
            }

            entry.Ended.SetResult(refusal);
        }
    }

    /// <summary>Cancels some requests, and returns them when they have ended. One may have made its experiment even so.</summary>
    public async Task<List<PendingCreation>> CancelAsync(Func<PendingCreation, bool> chosen)
    {
        var found = Matching(chosen);
        await Task.WhenAll([.. found.Select(entry => entry.Deleted.CancelAsync())]);
        await Task.WhenAll(found.Select(entry => entry.Ended.Task));
        return found.ConvertAll(entry => entry.Request);
    }

    private List<Entry> Matching(Func<PendingCreation, bool> chosen)
    {
        lock (gate)
        {
            return entries.FindAll(entry => chosen(entry.Request));
        }
    }

    private Entry? EarlierTwin(Entry entry)
    {
        var (name, text) = (entry.Request.Name, entry.Request.ModelText);
        return Matching(other => other.Name == name && other.ModelText == text)
            .TakeWhile(other => other != entry)
            .FirstOrDefault(other => !other.Request.AwaitsBroker && !other.Deleted.IsCancellationRequested);
    }

    private sealed record Entry(
        PendingCreation Request, CancellationTokenSource Deleted, TaskCompletionSource<RequestException?> Ended);
}
