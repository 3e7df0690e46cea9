using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>The reasons not to trust a likelihood fit.</summary>
internal sealed class LikelihoodChecks(Model model, ParameterBox box)
{
    // A scatter needs more shots than parameters.
    private int LeastShots => Math.Max(TestLevels.EnoughRows, box.Count + 1);

    public static EstimateWarning Unproven(long shots) => Warn(WarningCodes.PoorFit,
        $"The likelihood disagreed with the contrast and has started again; it needs {shots} shots once more.",
        "Use the contrast meanwhile.");

    public EstimateWarning TooFewShots(long shots) => Warn(WarningCodes.TooFewShots,
        $"The likelihood rests on {shots} shots, and needs at least {LeastShots}.",
        "Send more.");

    public string CannotFilter(double[] theta, string reason) =>
        $"Use the contrast: the likelihood cannot be computed at {Describe(theta)}, because {reason}";

    /// <summary>These findings and the shared ones, in order of importance. A code may come more than once.</summary>
    public IEnumerable<EstimateWarning> Of(PooledFit fit, ContrastEstimate? contrast, IEnumerable<EstimateWarning> shared)
    {
        long shots = fit.Total.Shots, wild = fit.Total.WildShots;
        if (wild >= TestLevels.WildShots && wild > TestLevels.WildShare * (shots + wild))
        {
            yield return Warn(WarningCodes.NoiseScale,
                $"The likelihood left out {wild} of {shots + wild} shots as far too large for the model's noise.",
                "Check gain, offset and the record's values, and look for glitches.");
        }
        else if (wild > 0)
        {
            EstimateWarning note = Warn(WarningCodes.WildShots,
                $"The likelihood left out {wild} of {shots + wild} shots as far too large for the model's noise.",
                "The contrast counts them. Look for glitches, or an amplifier at its rail.");
            yield return note with { Blocking = false };
        }

        var noise = model.Systems[0].Columns.SelectMany((_, column) => OfNoise(fit.Total.Innovations, column, shots));
        var others = shots < LeastShots ? [TooFewShots(shots)] : shared.Concat(OfEstimate(fit, contrast)).Concat(noise);
        foreach (EstimateWarning warning in others)
        {
            yield return warning;
        }
    }

    /// <summary>How far the contrast lies away, if that is beyond chance but within <c>misfit_tolerance</c>.</summary>
    public double[]? ToleratedDisagreement(PooledFit fit, ContrastEstimate? contrast) =>
        contrast is not null && Tolerated(fit.Theta, contrast.Theta) && contrast.Contradicts(fit, box)
            ? box.Difference(contrast.Theta, fit.Theta)
            : null;

    private static EstimateWarning Warn(string code, FormattableString finding, string advice) =>
        new(code, $"{Invariant(finding)} {advice}", Blocking: true);

    private IEnumerable<EstimateWarning> OfEstimate(PooledFit fit, ContrastEstimate? contrast)
    {
        if (contrast is not null && contrast.Contradicts(fit, box) && !Tolerated(fit.Theta, contrast.Theta))
        {
            yield return Warn(WarningCodes.PoorFit,
                $"The likelihood ({Describe(fit.Theta)}) and the contrast ({Describe(contrast.Theta)}) disagree beyond chance.",
                "Check the efficiency, the gain and the dissipators, and use the contrast meanwhile.");
        }

        if (fit.Conflict is not null)
        {
            yield return fit.Conflict;
        }

        if (fit.Stale is not null)
        {
            yield return Warn(WarningCodes.TooFewShots,
                $"The likelihood has not settled: it filtered shots at {Describe(fit.Stale.Theta)}, far from its estimate.",
                "Send more, and check that the parameters hold still.");
        }
    }

    private IEnumerable<EstimateWarning> OfNoise(Innovations innovations, int column, long shots)
    {
        double level = TestLevels.Sequential(shots * model.Systems[0].Columns.Length);
        string name = NameOf(column);
        var (variance, deviation) = innovations.Variance(column);
        double amplitude = Math.Sqrt(variance), excess = deviation > level ? Math.Abs(amplitude - 1) : 0;
        if (excess > TestLevels.NoiseScale)
        {
            yield return Warn(WarningCodes.NoiseScale,
                $"The noise of column '{name}' is {amplitude:G3} times what the filter predicts.",
                "Check gain and the record's values; a slow amplifier also lowers it.");
        }
        else if (excess > Math.Max(TestLevels.InnovationScale, model.Estimation.MisfitTolerance))
        {
            yield return Warn(WarningCodes.PoorFit,
                $"The noise of column '{name}' is {amplitude:F3} times what the filter predicts, which biases the likelihood.",
                "Correct or fit the gain, or raise misfit_tolerance.");
        }

        var neighbours = innovations.NeighbourCorrelation(column, shots);
        if (neighbours.Deviation > level && Math.Abs(neighbours.Value) > TestLevels.InnovationCorrelation)
        {
            yield return Warn(WarningCodes.ColouredNoise,
                $"The noise of column '{name}' has a correlation of {neighbours.Value:G2} between neighbouring bins.",
                "A filter does that, unless the channel declares it as it is. Do so, or use the contrast.");
        }

        var slow = innovations.SlowPower(column, shots);
        if (slow.Deviation > level && Math.Abs(slow.Value - 1) > TestLevels.InnovationPower)
        {
            yield return Warn(WarningCodes.ColouredNoise,
                $"Column '{name}' has {slow.Value:G3} times the model's noise power over a whole shot.",
                "A wandering or subtracted offset does that. Use the contrast.");
        }
    }

    // A carrier brings both quadratures of a channel in one delivered column.
    private string NameOf(int column)
    {
        MonitoredColumn[] columns = model.Systems[0].Columns;
        if (columns.Length == model.Quadratures.Length)
        {
            return model.Quadratures[column];
        }

        int channel = columns[column].Channel;
        var channels = model.Columns.Select(name => name is [.. var stem, '.', 'I' or 'Q'] ? stem : name).Distinct();
        string name = channels.ElementAt(channel);
        int first = Array.FindIndex(columns, other => other.Channel == channel);
        return columns.Count(other => other.Channel == channel) == 1 ? name : name + (column == first ? ".I" : ".Q");
    }

    private bool Tolerated(double[] a, double[] b) => box.Difference(a, b)
        .Select((gap, i) => Math.Abs(gap) < model.Estimation.MisfitTolerance * Math.Abs(b[i])).All(small => small);

    private string Describe(double[] theta) => Phrases.Values(box, theta);
}
