using System.Collections.Concurrent;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

// Continuing the stored experiments after a restart.
internal sealed partial class ExperimentRegistry
{
    /// <summary>A name leaves this only after it has entered <c>live</c> or <c>unreadable</c>, so look here first.</summary>
    private readonly ConcurrentDictionary<string, (V1.Experiment Description, TaskCompletionSource Done)> restoring = new();

    private Task restoration = Task.CompletedTask;

    /// <summary>
    /// Continues the stored experiments, until all are ready or this is disposed. Those that are ready can be used meanwhile.
    /// Those with one model and basis share its tables.
    /// </summary>
    public Task RestoreAsync(IReadOnlyList<StoredExperiment> stored)
    {
        foreach (var experiment in stored)
        {
            var description = ExperimentMessages.DescribeUnreadable(experiment, "");
            description.Failure = $"The experiment '{description.Name}' is still being restored. Try again shortly.";
            restoring[description.Name] = (description, new(TaskCreationOptions.RunContinuationsAsynchronously));
        }

        // Small models first, and more at once than a small machine has cores, so that they do not queue behind heavy ones.
        return restoration = Parallel.ForEachAsync(
            stored.GroupBy(experiment => experiment.Definition.ModelText).OrderBy(group => group.First().Definition.Basis.Length),
            new ParallelOptions
            {
                MaxDegreeOfParallelism = Math.Max(4, Environment.ProcessorCount),
                CancellationToken = stopping.Token,
            },
            async (group, token) => await OwnThread.Run(() =>
            {
                foreach (var experiment in group)
                {
                    token.ThrowIfCancellationRequested();
                    Restore(experiment, token);
                    restoring.TryRemove(experiment.Definition.Name, out var entry);
                    entry.Done.SetResult();
                }
            }));
    }

    private void Restore(StoredExperiment stored, CancellationToken cancellation)
    {
        var definition = stored.Definition;
        try
        {
            var run = Start(stored, Prepare(definition, cancellation)).Run;
            Server.Logger.Restored(definition.Name, run.Number, run.Shots);
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            Server.Logger.Failed(definition.Name, error);
            unreadable[definition.Name] = ExperimentMessages.DescribeUnreadable(stored, error.Message);
        }
    }

    private Task WhileRestoringAsync(string name, CancellationToken cancellation) =>
        restoring.TryGetValue(name, out var entry)
            ? Task.WhenAny(entry.Done.Task, restoration).WaitAsync(cancellation)
            : Task.CompletedTask;

    private void ThrowIfRestoring(string name)
    {
        if (restoring.TryGetValue(name, out var entry))
        {
            throw new RequestException(ErrorCodes.Restoring, entry.Description.Failure);
        }
    }
}
