using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>
/// The measured noise beside the model's, and how the model's covariance must be scaled where it stands in for it.
/// </summary>
internal sealed class NoiseLevels
{
    public NoiseLevels(ContrastFit fit, ModelNoise model)
    {
        Columns = [.. Enumerable.Range(0, fit.Tables.Model.Columns.Count).Select(k => new ColumnNoise(fit, model, k))];
        ExpectedVariance = fit.Statistics.Active.ToDictionary(
            s => s, s => Columns.Select((column, k) => column.Ratio * model[s].Variance(k)).Sum());
        double level = Columns.Max(column => column.Ratio);
        (double scoreRatio, double scoreDof) = ScoreRatio(fit, model);
        ScoreExcess = level > 0 ? scoreRatio / level : 1;
        ScoreDeviations = scoreDof > 0 ? Math.Abs(Tails.Deviate(scoreRatio, scoreDof)) : 0;

        // Slow noise hardly shows between neighbouring samples, but it is what the scores feel.
        double allowed = TestLevels.AllowedScoreExcess(fit.Statistics.Shots, fit.Tables.Model.Record.Timing);
        SlowNoise = model.WithState && scoreDof > 0 && ScoreExcess > allowed
            && Tails.ChiSquare(scoreDof * ScoreExcess / allowed, scoreDof) < TestLevels.SlowNoise;
        Coloured = SlowNoise || Columns.Any(column => column.Colour is not null);

        // A fitted gain may be too uncertain to call the noise wrong, but the measured level is still the better one to use.
        SettingModel first = fit.Tables.Settings[fit.Statistics.Active[0]];
        bool NeedsRescaling(ColumnNoise column, int k) => first.GainIsFitted(k) ? column.LooksOff : column.IsOff;
        ColumnNoise[] rescaled = fit.Sizes.ModelShots > 0 ? [.. Columns.Where(NeedsRescaling)] : [];
        Amplitudes = [.. Columns.Select(column => rescaled.Contains(column) ? Math.Sqrt(column.Ratio) : 1)];
        RescalingDof = rescaled.Select(column => column.Dof).DefaultIfEmpty(double.PositiveInfinity).Min();
        if (fit.Sizes.ModelShots > 0 && Coloured && scoreDof > 0)
        {
            // Behind a filter a fast score, such as a delay's, is nearly silent. That must not shrink the others' errors.
            double atSignal = Columns.Average(column => rescaled.Contains(column) ? column.Level : 1);
            ColourFactor = Math.Max(scoreRatio, atSignal) / Amplitudes.Average(amplitude => amplitude * amplitude);
            RescalingDof = Math.Min(scoreDof, fit.Statistics.Rows - fit.Statistics.Active.Count + ModelNoise.ModelRows);
        }
    }

    public ColumnNoise[] Columns { get; }

    /// <summary>For each setting, the trace of a shot's covariance at the measured noise levels.</summary>
    public Dictionary<int, double> ExpectedVariance { get; }

    /// <summary>The scores' variance over the model's, beyond what the noise level explains.</summary>
    public double ScoreExcess { get; }

    /// <summary>How far the scores' variance lies from the model's, if they were normal and the parameters exact.</summary>
    public double ScoreDeviations { get; }

    /// <summary>Whether the excess is significant.</summary>
    public bool SlowNoise { get; }

    public bool Coloured { get; }

    /// <summary>The factor on each column's noise in the model's covariance: 1 unless it was measured to differ.</summary>
    public double[] Amplitudes { get; }

    /// <summary>Under coloured noise, the further factor that matches the model's covariance to the rows' scores.</summary>
    public double? ColourFactor { get; }

    /// <summary>The degrees of freedom of these factors; infinite if the model's covariance stands as it is.</summary>
    public double RescalingDof { get; }

    // The mean eigenvalue of the scores' measured covariance against the model's.
    private static (double Ratio, double Dof) ScoreRatio(ContrastFit fit, ModelNoise model)
    {
        int count = fit.Tables.Box.Count;
        var inverse = new PseudoInverse(count);
        double sum = 0, dof = 0;
        foreach (int setting in fit.Statistics.Active.Where(setting => fit.Statistics[setting].Rows > 1))
        {
            Moments moments = fit.Statistics[setting];
            SmallMatrix measured = fit.Scores.Measure(fit.Point, moments, setting, new(count));
            inverse.Compute(model.Sigma(setting), fit.Point.Negligible);
            sum += moments.Rows * (inverse.Inverse * measured).Trace;
            dof += (moments.Rows - 1.0) * (count - inverse.Nullity);
        }

        return dof > 0 ? (sum / dof, dof) : (1, 0);
    }
}
