using Microsoft.Extensions.Logging;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Store;

namespace OnlineSme.Ingest;

/// <summary>Continues the stored experiments after a restart. Those that are ready can be used meanwhile.</summary>
/// <param name="table">Learns what has become of each.</param>
/// <param name="logger">The log.</param>
/// <param name="start">Prepares one, starts it and adds it to the table.</param>
internal sealed class ExperimentRestorer(ExperimentTable table, ILogger logger, Func<StoredExperiment, LiveExperiment> start)
{
    /// <summary>More than a small machine has cores, so that small models do not queue behind heavy ones.</summary>
    private const int LeastAtOnce = 4;

    public Task RestoreAsync(IReadOnlyList<StoredExperiment> stored, CancellationToken cancellation)
    {
        foreach (var experiment in stored)
        {
            var description = ExperimentMessages.DescribeUnreadable(experiment, "");
            description.Failure = $"The experiment '{description.Name}' is still being restored. Try again shortly.";
            table.BeginRestoring(description);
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
            try
            {
                var run = start(stored).Run;
                logger.Restored(name, run.Number, run.Shots);
            }
            catch (Exception error) when (error is not OperationCanceledException)
            {
                logger.Failed(name, error);
                table.AddUnreadable(ExperimentMessages.DescribeUnreadable(stored, error.Message));
            }

            table.EndRestoring(name);
        }
    }
}
