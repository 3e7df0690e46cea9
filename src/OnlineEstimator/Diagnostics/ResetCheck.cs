using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>What the shots say of an imperfect reset.</summary>
/// <param name="Size">s - 1.</param>
/// <param name="Shift">How far allowing for it moves the parameters, in their own units.</param>
/// <param name="PValue">That of a perfect one.</param>
internal sealed record BadReset(double Size, double[] Shift, double PValue);

/// <summary>An imperfect reset, where the mean record alone cannot tell it from a weaker measurement.</summary>
/// <remarks>
/// Shots that start in the wrong state shrink the mean signal m by a factor s, but are measured as strongly as the rest. So the
/// covariance is C(theta) + (1 - s^2) m m^T, far more than that of a weaker measurement. The mean and the variances along the
/// signal and its slopes are fitted together, with s = 1 and with s free, and the two chi-squares compared.
/// </remarks>
internal sealed class ResetCheck
{
    private const int MostSteps = 8, MostHalvings = 4;
    private const double Step = 1e-5, LeastShare = 0.3, LeastFactor = 0.1;

    // A sample variance has the relative variance 2 / dof if the noise is normal. The state's noise is not quite.
    private const double Kurtosis = 2.4;

    private readonly ContrastFit _fit;
    private readonly ContrastPoint _trial;
    private readonly List<Setting> _settings = [];

    // The largest variance along the signal. The mean's chi-square is scaled by it, and so errs low.
    private readonly double _variance;

    private ResetCheck(ContrastFit fit, DirectionNoise noise)
    {
        _fit = fit;
        _trial = new(fit.Tables);
        foreach (int s in fit.Statistics.Active)
        {
            List<double[]> rows = [];
            Orthonormal.TryAdd(rows, fit.Point.Signal(s, null), LeastShare);
            Array.ForEach(
                fit.Tables.Settings[s].Equations.DynamicParameters,
                a => Orthonormal.TryAdd(rows, fit.Point.Records[s].Row(1 + a), LeastShare));
            var directions = new AlignedMatrix(rows.Count, fit.Tables.Length);
            rows.Index().ToList().ForEach(row => row.Item.CopyTo(directions.Row(row.Index)));
            SmallMatrix measured = rows.Count > 0 ? noise.Along(s, directions)! : new(0);
            double[] variances = [.. rows.Select((_, i) => measured[i, i])];
            _settings.Add(new(s, directions, variances, new(fit.Tables.Settings[s], rows.Count)));
        }

        _variance = _settings.SelectMany(setting => setting.Variances).DefaultIfEmpty(1).Max();
    }

    private int Count => _fit.Point.X.Length;

    /// <summary>Null unless the shots at least hint at one.</summary>
    /// <param name="fit">The fit.</param>
    /// <param name="model">The model's noise there.</param>
    /// <param name="levels">The measured noise, which must otherwise be the model's.</param>
    public static BadReset? Run(ContrastFit fit, ModelNoise model, NoiseLevels levels)
    {
        // The excess shows as a slight colour too. A stronger one is a filter's or a spur's.
        const double SlightColour = 0.1;
        static bool IsForeign(ColumnNoise noise) =>
            noise.IsOff || (noise.Colour is var (_, measured, expected) && Math.Abs(measured - expected) > SlightColour);

        // Most fits end here, at no cost.
        if (!(levels.ScoreDeviations > TestLevels.ResetHint) || !model.WithState || fit.Sizes.ModelShots > 0
            || fit.Calibration is not null || fit.Tables.IsHeavy || levels.Columns.Any(IsForeign))
        {
            return null;
        }

        return new ResetCheck(fit, new(fit, model)).Compare();
    }

    private BadReset? Compare()
    {
        int p = Count, lines = _settings.Sum(setting => setting.Variances.Length);
        double[] start = [.. _fit.Point.X, 1];
        if (Residuals(start) is not { } first)
        {
            return null;
        }

        var (plain, without) = Minimise(start, first, p);
        if (Squares(without) - Squares(first.AsSpan(lines)) < TestLevels.ResetHint * TestLevels.ResetHint)
        {
            return null;
        }

        var (free, with) = Minimise(plain, without, p + 1);
        double level = Tails.ChiSquare(Squares(without) - Squares(with), 1);

        // Other slow noise also raises those variances, but not in the same pattern.
        bool explained = Tails.ChiSquare(Squares(with.AsSpan(0, lines)), lines) > TestLevels.WiderSearch;
        ParameterBox box = _fit.Tables.Box;
        return explained && level < TestLevels.Reset
            ? new(free[p] - 1, box.Difference(box.ToTheta(free[..p]), box.ToTheta(_fit.Point.X)), level)
            : null;
    }

    private static double Squares(ReadOnlySpan<double> values) => TensorPrimitives.SumOfSquares(values);

    // Gauss-Newton on the first so many coordinates. The covariance has no derivatives, so all are differences.
    private (double[] X, double[] Residuals) Minimise(double[] x, double[] residuals, int free)
    {
        for (int i = 0; i < MostSteps; i++)
        {
            double[] at = residuals;
            double[][] slopes = [.. Enumerable.Range(0, free).Select(a => Slope(x, a, at))];
            double[] score = [.. slopes.Select(slope => -TensorPrimitives.Dot<double>(slope, at))];
            double[] step = PseudoInverse.Of(SmallMatrix.Of(free, (a, b) => TensorPrimitives.Dot<double>(slopes[a], slopes[b])))
                .Inverse * score;
            var next = Enumerable.Range(0, MostHalvings).Select(halvings => Move(x, step, Math.Pow(0.5, halvings)))
                .Select(moved => (X: moved, Residuals: Residuals(moved)))
                .FirstOrDefault(trial => trial.Residuals is not null && Squares(trial.Residuals) < Squares(at));
            (x, residuals) = next.Residuals is null ? (x, at) : (next.X, next.Residuals);
            if (Squares(at) - Squares(residuals) < 0.1)
            {
                break;
            }
        }

        return (x, residuals);
    }

    private double[] Move(double[] x, double[] step, double scale) => [.. x.Select((value, a) =>
        a >= step.Length ? value
        : a < Count ? _fit.Tables.Box.Confine(a, value + (scale * step[a]))
        : Math.Clamp(value + (scale * step[a]), LeastFactor, 1))];

    private double[] Slope(double[] x, int a, double[] at)
    {
        double[] moved = [.. x];
        double step = x[a] < 0.5 ? Step : -Step;
        moved[a] += step;
        return [.. (Residuals(moved) ?? at).Zip(at, (there, here) => (there - here) / step)];
    }

    // In standard deviations: the variances' first, and then the mean's and the priors'. Null where the model is undefined.
    private double[]? Residuals(double[] x)
    {
        double factor = x[^1];
        List<double> ofNoise = [], ofMean = [];
        _trial.MoveTo(x.AsSpan(0, Count));
        foreach (var (s, directions, variances, covariance) in _settings)
        {
            if (!_fit.Function.Evaluate(_trial, s) || (directions.Rows > 0 && !covariance.Compute(_trial.X, directions.View)))
            {
                return null;
            }

            Moments moments = _fit.Statistics[s];
            double[] signal = _trial.Signal(s, null);
            for (int i = 0; i < variances.Length; i++)
            {
                double along = TensorPrimitives.Dot<double>(signal, directions.Row(i));
                double expected = covariance[i, i] + ((1 - (factor * factor)) * along * along);
                ofNoise.Add(Math.Log(variances[i] / expected) * Math.Sqrt((moments.Rows - 1) / Kurtosis));
            }

            TensorPrimitives.MultiplyAdd(signal, 1 - factor, _fit.Function.Residual(_trial, _fit.Statistics, s).Row(0), signal);
            TensorPrimitives.Multiply(signal, Math.Sqrt(moments.Shots / _variance), signal);
            ofMean.AddRange(signal);
        }

        return [.. ofNoise, .. ofMean, .. _fit.Priors?.Pulls(_trial.X) ?? []];
    }

    private sealed record Setting(int Index, AlignedMatrix Directions, double[] Variances, RecordCovariance Covariance);
}
