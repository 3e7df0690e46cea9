using OnlineSme.Ingest.Runs;

namespace OnlineSme.Cluster.Merging;

/// <summary>Makes one reviewed estimate from the parts of a run. This is the slow step.</summary>
internal sealed class Merger(string experiment, PreparedModel prepared, TimeSpan staleAfter, TimeProvider time)
{
    /// <summary>Leaves out any part that cannot be read, and sets its <see cref="Part.Fault"/>.</summary>
    public (Estimator Estimator, Snapshot Snapshot) Merge(long run, Part[] parts)
    {
        Estimator joint;
        try
        {
            joint = Join(parts);
        }
        catch (InvalidDataException)
        {
            Array.ForEach(parts, Check);
            joint = Join(parts);
        }

        return (joint, new Snapshot
        {
            Experiment = experiment,
            Run = run,
            Time = time.GetUtcNow(),
            Estimates = [.. joint.Kinds.Select(joint.Fit)],
            Reviewed = true,
        });
    }

    private Estimator Join(Part[] parts)
    {
        var used = Array.FindAll(parts, part => part is { Fault: null, Entry.Shots: > 0 });
        return Estimator.Merge(
            prepared, used.Select(part => new ReadOnlyMemory<byte>(IsOvertaken(part, used) ? WithoutWindow(part) : part.State)));
    }

    /// <summary>Whether a node stopped taking shots a while ago, and the others have since filled a window.</summary>
    private bool IsOvertaken(Part part, Part[] all) =>
        prepared.Model.Estimation.Window is > 0 and var window
        && all.Max(other => other.Grew.Time) - part.Grew.Time > staleAfter.TotalSeconds
        && all.Sum(other => other.Entry.Shots) - part.Entry.Shots - part.Grew.ShotsOfOthers >= window;

    /// <summary>Its last shots are no longer recent, and would hold the joint window to the past.</summary>
    private byte[] WithoutWindow(Part part)
    {
        var estimator = Estimator.Restore(prepared, part.State);
        estimator.EmptyWindow();
        return estimator.Save();
    }

    private void Check(Part part)
    {
        try
        {
            Estimator.Restore(prepared, part.State);
        }
        catch (InvalidDataException error)
        {
            part.Fault = error.Message;
        }
    }
}
