using Microsoft.Extensions.Logging;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Store;

namespace OnlineSme.Ingest;

/// <summary>Continues the stored experiments after a restart. Those that are ready can be used meanwhile.</summary>
/// <param name="table">Learns what has become of each.</param>
/// <param name="logger">The log.</param>
/// <param name="start">Prepares one and starts it.</param>
internal sealed class ExperimentRestorer(
    ExperimentTable table, ILogger logger, Func<StoredExperiment, CancellationToken, LiveExperiment> start)
{
    /// <summary>More than a small machine has cores, so that small models do not queue behind heavy ones.</summary>
    private const int LeastAtOnce = 4;

    private readonly Dictionary<string, CancellationToken> deleted = [];

    public Task RestoreAsync(IReadOnlyList<StoredExperiment> stored, CancellationToken cancellation)
    {
        foreach (var experiment in stored)
        {
            var description = ExperimentMessages.DescribeUnreadable(experiment, "");
            description.Failure = $"The experiment '{description.Name}' is still being restored. Try again shortly.";
            deleted[description.Name] = table.BeginRestoring(description);
        }

        // Those with one model go one after another, so that they share its tables.
        var smallestFirst = stored
            .GroupBy(experiment => experiment.Definition.ModelText)
            .OrderBy(group => group.First().Definition.Basis.Length);
        var options = new ParallelOptions
        {
            MaxDegreeOfParallelism = Math.Max(LeastAtOnce, Environment.ProcessorCount),
            CancellationToken = cancellation,
        };
        return Parallel.ForEachAsync(
            smallestFirst, options, async (group, token) => await OwnThread.Run(() => RestoreInTurn(group, token)));
    }

    private void RestoreInTurn(IEnumerable<StoredExperiment> group, CancellationToken cancellation)
    {
        foreach (var stored in group)
        {
            cancellation.ThrowIfCancellationRequested();
            var name = stored.Definition.Name;
            using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, deleted[name]);
            try
            {
                var experiment = start(stored, either.Token);
                if (table.TryEndRestoring(name, () => table.Add(experiment)))
                {
                    logger.Restored(name, experiment.Run.Number, experiment.Run.Shots);
                }
                else
                {
                    experiment.Worker.Abort(RequestException.Deleted(name));
                }
            }
            catch (OperationCanceledException) when (deleted[name].IsCancellationRequested)
            {
                // The deletion has taken it out of the table.
            }
            catch (Exception error) when (error is not OperationCanceledException)
            {
                logger.Failed(name, error);
                var description = ExperimentMessages.DescribeUnreadable(stored, RequestException.Cause(error));
                table.TryEndRestoring(name, () => table.AddUnreadable(description));
            }
        }
    }
}
