using OnlineSme.V1;

namespace OnlineSme.Client.Sending;

/// <summary>A run, as a response named it. The id is empty in a cluster, and where only the number is known.</summary>
internal sealed record RunKey(long Number, string Id)
{
    /// <summary>The server lists all of these, and only some of the runs before.</summary>
    private const int LatestRuns = 1000;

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

        if (now.Runs.Count(run => run.Number > Number) >= LatestRuns)
        {
            return Id.Length > 0 && now.Runs.Any(run => run.Number == Number && run.Id != Id);
        }

        // The server skips the numbers of lost runs, so a gap follows the run that was restored.
        var isKept = now.Runs.Any(run => run.Number == Number && (Id.Length == 0 || run.Id == Id));
        return !isKept || (Number < now.Run && !now.Runs.Any(run => run.Number == Number + 1));
    }

    /// <summary>The run that took over when this one was cut short. Later resets do not change it.</summary>
    public long Successor(Experiment now) => now.Runs
        .Select(run => run.Number)
        .FirstOrDefault(number => number > Number && !new RunKey(number, "").WasCut(now), now.Run);
}
