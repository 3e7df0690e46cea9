using OnlineSme.V1;

namespace OnlineSme.Client.Sending;

/// <summary>A run, as a response named it. The id is empty in a cluster, and where only the number is known.</summary>
internal sealed record RunKey(long Number, string Id)
{
    public static RunKey Of(Experiment experiment) => new(experiment.Run, experiment.RunId);

    public static RunKey Of(Estimate estimate) => new(estimate.Run, estimate.RunId);

    /// <summary>Whether a restore, and not a reset, has put an end to this run, as a later description shows.</summary>
    public bool WasCut(Experiment now)
    {
        if (Number > now.Run)
        {
            return true;
        }

        if (now.RunId.Length == 0 || now.Runs.Count == 0 || Number < now.Runs[0].Number)
        {
            return false;
        }

        // The server skips the numbers of lost runs, so a gap follows the run that was restored.
        var isKept = now.Runs.Any(run => run.Number == Number && (Id.Length == 0 || run.Id == Id));
        return !isKept || (Number < now.Run && !now.Runs.Any(run => run.Number == Number + 1));
    }
}
