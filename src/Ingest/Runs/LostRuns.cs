using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Runs;

/// <summary>
/// Finds the runs that an experiment lost when its store was put back from a backup. The experiment goes on past them, so
/// that run numbers never go back, and shots from before and after a lost reset never share a run.
/// </summary>
internal sealed class LostRuns(string experimentId, ServerContext server)
{
    private const long HighestRun = 1L << 62;

    /// <summary>The run to go on in. A cluster still has the run that one node lost.</summary>
    public long RunAfter(long lost) => server.IsNode ? lost : lost + 1;

    /// <summary>Whether the run that a client knows is one that the store has lost.</summary>
    public bool Includes(Open request, RunState current)
    {
        var known = request.KnownRun;
        if (known is < 0 or > HighestRun || (known > 0 && request.ExperimentId.Length == 0))
        {
            throw RequestException.BadRequest(
                Invariant($"known_run must be from 0 to 2^62 and come with an experiment_id, but it is {known}."));
        }

        if (known == 0 || known > current.Number || server.IsNode)
        {
            return known > current.Number;
        }

        if (known == current.Number)
        {
            return IsAnother(current.Started);
        }

        try
        {
            var (ended, isOld) = server.Store.FindEndedRun(experimentId, known);
            return ended is null ? !isOld : IsAnother(ended.Started);
        }
        catch (StoreException error)
        {
            throw RequestException.StoreFailed(error);
        }

        bool IsAnother(DateTimeOffset started) =>
            request.KnownRunId.Length > 0 && request.KnownRunId != server.RunId(known, started);
    }
}
