using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>The first shots of a run, on which the likelihood is maximised by iteration.</summary>
internal sealed class KeptShots(Model model, ParameterBox box)
{
    public const int MostBytes = 1 << 21, MostPasses = 20, MostRestarts = 6;

    // In standard errors.
    private static readonly double[] Distances = [1.5, -1.5, 4, -4];
    private readonly Priors _priors = new(box);
    private readonly List<(int Setting, double[] Samples)> _shots = [];

    /// <summary>How many shots a run keeps at most.</summary>
    public int Capacity { get; } = Math.Clamp(MostBytes / sizeof(double) / model.ShotLength, 4, 8192);

    public int Count => _shots.Count;

    public void Add(ReadOnlySpan<double> shot, int setting) => _shots.Add((setting, shot.ToArray()));

    public void Add(KeptShots other) => _shots.AddRange(other._shots);

    public void Clear()
    {
        _shots.Clear();
        _shots.TrimExcess();
    }

    public void MoveTo(FilteredShots filtered)
    {
        _shots.ForEach(shot => filtered.Add(shot.Samples, shot.Setting));
        Clear();
    }

    /// <summary>Returns an epoch that lies a negligible step from the maximum near the contrast's estimate.</summary>
    /// <exception cref="ModelException">The filter cannot be made accurate at the start.</exception>
    public Epoch Maximise(EpochFilter filter, ContrastEstimate contrast) =>
        Maximise(filter, NoiseLevelStart.From(contrast, model, box, _shots));

    /// <summary>Returns an epoch that lies a negligible step from the maximum near the start.</summary>
    /// <exception cref="ModelException">The filter cannot be made accurate at the start.</exception>
    public Epoch Maximise(EpochFilter filter, double[] start)
    {
        var best = Pass(filter, start, null);

        // Likelihoods of differently merged records cannot be compared.
        int[][] merging = [.. filter.Shots.Plans.Select(plan => plan.Merging)];
        best = Climb(filter, best, merging);
        for (int restarts = 0; restarts < MostRestarts && LookBeyond(filter, best, merging) is { } higher; restarts++)
        {
            best = Climb(filter, higher, merging);
        }

        best.LogLikelihoods = null;
        return best;
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Count);
        foreach (var (setting, samples) in _shots)
        {
            writer.Write(setting);
            writer.WriteDoubles(samples);
        }
    }

    public void Read(SavedReader reader)
    {
        for (int left = reader.ReadCount(); left > 0; left--)
        {
            _shots.Add((reader.ReadCount(model.Settings.Count - 1), reader.ReadDoubles(model.ShotLength)));
        }
    }

    // Compares the shots that are tame at both points; a point may not win by making shots wild.
    private bool Improves(Epoch trial, Epoch best) => trial.WildShots <= best.WildShots + 1 + (best.Shots / 100)
        && trial.LogLikelihoods!.Zip(best.LogLikelihoods!, (a, b) => a - b).Where(double.IsFinite).Sum()
            > _priors.Penalty(box.ToUnit(trial.Theta)) - _priors.Penalty(box.ToUnit(best.Theta));

    // Fisher scoring with a line search.
    private Epoch Climb(EpochFilter filter, Epoch best, int[][] merging)
    {
        double scale = 1;
        for (int pass = 0; pass < MostPasses && scale > 0.01; pass++)
        {
            double[] target = new PooledFit([best], box).Theta, step = box.Difference(target, best.Theta);
            double byPriors = _priors.Parameters.Sum(a => _priors.Stiffness(a) * Math.Pow(step[a] / box.Widths[a], 2));
            if (best.Distance(target, box) + byPriors < 0.02)
            {
                break;
            }

            scale = Math.Min(scale, 0.25 / step.Select((length, a) => Math.Abs(length) / box.Widths[a]).Max());
            var trial = TryPass(filter, box.Move(best.Theta, step, scale), merging);
            bool better = trial is not null && Improves(trial, best);
            best = better ? trial! : best;
            scale = better ? Math.Min(1, 2 * scale) : scale / 3;
        }

        return best;
    }

    // Looks some standard errors beyond a maximum that a single shot's dip may have made.
    private Epoch? LookBeyond(EpochFilter filter, Epoch best, int[][] merging)
    {
        if (Count < TestLevels.EnoughRows || new PooledFit([best], box).Covariance is not { } covariance)
        {
            return null;
        }

        var trials =
            from a in Enumerable.Range(0, box.Count)
            where best.PeakShare(a) > 0.1
            from distance in Distances
            select TryPass(
                filter, box.Move(best.Theta, [.. covariance.Row(a)], distance / Math.Sqrt(covariance[a, a])), merging);
        return trials.FirstOrDefault(trial => trial is not null && Improves(trial, best));
    }

    private Epoch Pass(EpochFilter filter, double[] theta, int[][]? merging)
    {
        Epoch epoch = filter.Begin(theta, merging);
        epoch.LogLikelihoods = new(Count);
        _shots.ForEach(shot => filter.Shots.Add(shot.Samples, shot.Setting, epoch));
        filter.Shots.Flush(epoch);
        return epoch;
    }

    private Epoch? TryPass(EpochFilter filter, double[] theta, int[][] merging)
    {
        try
        {
            return Pass(filter, theta, merging);
        }
        catch (ModelException)
        {
            return null;
        }
    }
}
