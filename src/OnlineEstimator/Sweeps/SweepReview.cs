using OnlineSme.Diagnostics;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>What a review of a sweep found. It stands until the next one.</summary>
internal sealed record SweepFindings
{
    /// <summary>Whether it had the rows for its checks.</summary>
    public bool IsComplete { get; init; }

    public IReadOnlyList<EstimateWarning> Warnings { get; init; } = [];

    public GoodnessOfFit? Fit { get; init; }

    public ModelFindings Model { get; init; } = new();

    /// <summary>Set while shots are correlated.</summary>
    public Widening? Widening { get; init; }

    /// <summary>The other maxima that are not yet far behind, the highest first.</summary>
    public IReadOnlyList<Maximum> Rivals { get; init; } = [];
}

/// <summary>Runs a sweep's checks that are too slow for every shot. For one thread.</summary>
internal sealed class SweepReview(SweepFit fit)
{
    // The maxima of the noise that a box may hold before the signal must stand higher.
    private const double UsualPeaks = 100;

    private static readonly Suspect[] OfOneColumn =
        [new(SuspectKind.Strength, 0), new(SuspectKind.Delay, 0), new(SuspectKind.Offset, 0)];

    private readonly Suspect[] _suspects =
        fit.Model.Columns.Count == 1 ? OfOneColumn : [.. OfOneColumn, new(SuspectKind.Offset, 1), new(SuspectKind.Phase, 0)];

    private readonly int _count = fit.Box.Count;
    private readonly ShapeCheck _shape = new(fit);
    private readonly SweepValues _values = new(fit.Box.Count);
    private readonly SweepMean? _enlarged = fit.Tables.Enlarged is { } settings ? new(new(settings, fit.Points)) : null;

    /// <summary>Whether the rows are enough for the errors and the checks.</summary>
    public bool HasEnoughRows =>
        fit.Noise.IsPooled ? fit.Noise.ResidualDof >= TestLevels.EnoughResiduals : fit.Rows >= TestLevels.EnoughRows;

    public SweepFindings Run(List<Maximum> maxima, Widening? widening)
    {
        if (!fit.Defined || !HasEnoughRows || !fit.Function.Mean.Evaluate(fit.Point.X, _values, withRates: true))
        {
            return new();
        }

        Quadratic all = WithSuspects();
        double factor = widening?.Largest(fit.Model) ?? 1;
        GoodnessOfFit? test = SweepResiduals.Test(fit, all.Information[_count, _count], factor);
        ModelFindings model =
            ReviewModel(all, test, factor, factor > 1 ? Math.Min(fit.Noise.Dof, 4 * widening!.Dof) : fit.Noise.Dof);
        double loudest = fit.Statistics.Active.ToArray().Max(j => fit.Noise[j].Trace);
        var close = AmbiguityCheck.Close(fit, maxima, (loudest, fit.Function.Length), Difference, widening);
        EstimateWarning?[] warnings =
        [
            AmbiguityCheck.Warning(fit, close) ?? model.TooFlat,
            model.WeakSignal,
            ResidualTest.Warning(fit.Model, test, model.Likeliest) ?? WildPoint.Warning(fit),
            fit.Priors?.Conflict(fit.Point.X, fit.Sandwich, fit.Shots, widening),
            widening is null ? null : ShotCorrelation.Warning(widening),
        ];
        return new()
        {
            IsComplete = true,
            Warnings = [.. warnings.OfType<EstimateWarning>()],
            Fit = test,
            Model = model,
            Widening = widening,
            Rivals = [.. close.Select(each => each.Maximum)],
        };
    }

    /// <summary>A part's pull on each parameter, over its standard deviation.</summary>
    public double[] Pulls(SweepStatistics part)
    {
        var sum = new double[_count];
        var variance = new SmallMatrix(_count);
        foreach (int j in part.Active)
        {
            Span<Complex> jet = fit.Point.Values[j];
            SweepNoise.AddScore(sum, jet[1..], part[j].Shots * (part[j].Mean - jet[0]));
            SweepNoise.AddOuter(variance.Values, part[j].Shots, jet[1..], fit.Noise[j]);
        }

        return PartComparison.Standardise(fit.Sandwich, sum, variance);
    }

    private ModelFindings ReviewModel(Quadratic all, GoodnessOfFit? test, double widening, double dof)
    {
        List<Trial> trials =
            [.. _suspects.Select(
                (suspect, i) => new Trial(suspect, ScoreTest.Of(all, fit.Sandwich.Bread.Inverse, _count + i, fit.Shots)))];
        double energy = all.Information[_count, _count], end = fit.Model.Readouts.Max(readout => readout.End);
        bool nonlinear = fit.Tables.Dynamic.Length > 0;
        bool IsOffset(int a) => fit.Tables.Linear.Contains(a) && fit.Model.Readouts.Any(each => each.ActsOn(Readout.Offset, a));
        double normal = Math.Pow(TestLevels.WeakSignal, 2) + (2 * Math.Log(Math.Clamp(fit.Tables.Peaks / UsualPeaks, 1, 1e6)));

        // The noise may rest on only a few residuals.
        double needed = Tails.StudentQuantile(1 - Tails.ChiSquare(normal, 1), dof);
        if (nonlinear && energy > fit.Point.Negligible && fit.Noise.Pooled.Trace > 0 && WeakSignal.Warning(
            fit, WeakSignal.Strength(fit, all, IsOffset) / Math.Sqrt(widening), needed, trials[0].Test, energy) is { } weak)
        {
            return new() { WeakSignal = weak };
        }

        // A signal that stands still leaves only rounding in the delay's direction.
        trials.RemoveAll(trial => !trial.Test.CanBeSeen
            || (trial.Suspect.Kind == SuspectKind.Delay && trial.Test.Information * end * end < 1e-12 * energy));
        var phrases = new SuspectPhrases(fit.Model, fit.Box.ToTheta(fit.Point.X));
        Cause Describe(Trial trial) =>
            phrases.OfReadout(trial.Suspect, trial.Test.Size, trial.Test.Error, trial.Test.Shift(fit.Box, trial.Test.Size));
        var effects = new SuspectTrials(fit, trials, Describe, (energy, end), (widening, dof));
        effects.ReportSure();
        effects.ReportHints();
        Flatness[]? flattening = nonlinear ? _shape.Run() : null;
        return new()
        {
            TooFlat = _shape.Warning(flattening),
            Flattening = flattening,
            Flaws = _enlarged?.Evaluate(fit.Point.X, _values) == true ? [Truncation(), .. effects.Flaws] : effects.Flaws,
            Tolerated = effects.ToleratedWith(test),
            Likeliest = effects.Likeliest,
        };
    }

    private Flaw Truncation() =>
        TruncationCheck.Of(fit.Model, fit.Box, [.. (fit.Sandwich.Bread.Inverse * fit.Pull(_values)).Select(step => -step)]);

    // The fit's quadratic, with a further coefficient for each suspect.
    private Quadratic WithSuspects()
    {
        var all = new Quadratic(_count + _suspects.Length);
        var directions = new Complex[all.Score.Length];
        SweepMean mean = fit.Function.Mean;
        foreach (int j in fit.Statistics.Active)
        {
            Complex gain = mean.Detectors.Pair(mean.Plan.DetectorOf[j], Readout.Gain), signal = gain * _values.Signals[j];
            ReadOnlySpan<Complex> further =
                [signal, gain * _values.Rates[j], 1, Complex.ImaginaryOne, Complex.ImaginaryOne * signal];
            _values[j][1..].CopyTo(directions);
            further[.._suspects.Length].CopyTo(directions.AsSpan(_count));
            double share = fit.Statistics.Share(j);
            SweepNoise.AddScore(all.Score, directions, share * fit.Residual(j));
            SweepNoise.AddOuter(all.Information.Values, share, directions, SweepNoise.Unit);
            SweepNoise.AddOuter(all.Scatter.Values, share, directions, fit.Noise[j]);
        }

        fit.Priors?.AddTo(all, fit.Point.X, fit.Shots);
        fit.Priors?.AddToScatter(all.Scatter, fit.Shots);
        return all;
    }

    private (double Squares, double Variance) Difference(double[] x)
    {
        double squares = 0, variance = 0;
        SweepTrial? rival = fit.Measure(x);
        foreach (int j in rival is null ? [] : fit.Statistics.Active)
        {
            Complex change = rival!.Values[j][0] - fit.Point.Values[j][0];
            squares += fit.Statistics[j].Shots * Noise.Dot(change, change);
            variance += fit.Statistics[j].Shots * Noise.Dot(change, fit.Noise[j] * change);
        }

        return (squares, variance);
    }
}
