using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>One column's measured noise beside the model's, pooled over the settings.</summary>
internal sealed class ColumnNoise
{
    private const int Lags = RecordCovariance.Lags;

    // Variance and lag covariances, each summed over the bins and the rows' degrees of freedom.
    private readonly double[] _measured = new double[Lags + 1];
    private readonly double[] _expected = new double[Lags + 1];
    private readonly double _slack;
    private readonly double _stateError;
    private double _rowDof;

    public ColumnNoise(ContrastFit fit, ModelNoise model, int column)
    {
        RecordFormat record = fit.Tables.Model.Record;
        double white = 0, variance = 0, weightedRatio = 0;
        foreach (int setting in fit.Statistics.Active)
        {
            ReadOnlySpan<double> sums = model[setting].LagSums.AsSpan(column * (Lags + 1), Lags + 1);
            white += model[setting].WhiteLevels[column] * record.Kept;
            variance += sums[0];
            (double ratio, double dof) = !(sums[0] > 0) ? (1, 0)
                : fit.Statistics[setting].Rows > 1 ? FromScatter(fit.Statistics[setting], column, record.Kept, sums)
                : FromResidual(fit, setting, column, record.Kept, sums);
            weightedRatio += dof * ratio;
            Dof += dof;
        }

        Ratio = Dof > 0 ? weightedRatio / Dof : 1;
        WhiteRatio = _rowDof > 0 ? Ratio * variance / white * (1 - Correlation(_measured, 1)) : Ratio;

        // What the state adds to the noise is far from Gaussian, and under the other timings depends on how the record was made.
        double stateShare = variance > 0 ? Math.Min(1, Math.Abs(1 - (white / variance))) : 1;
        _slack = record.Timing == RecordTiming.Average ? 0 : stateShare;
        _stateError = 1.5 * stateShare / Math.Sqrt(fit.Statistics.Shots);

        // Errors that come from the model's covariance are off by the very ratio that is being judged.
        double Uncertainty(int lag) => model.Uncertainty(column)[lag] * (fit.Sizes.ModelShots > 0 ? Math.Sqrt(Ratio) : 1);

        // A wrong gain is partly hidden by the stronger measurement that the fit then finds, but less so in the differences.
        // They are also all that can be judged where the state's share is unknown.
        double ofDifferences = Ratio * (1 - Correlation(_measured, 1)) / (1 - Correlation(_expected, 1));
        Ratio = model.WithState ? Ratio : ofDifferences;
        LooksOff = LevelDiffers(Ratio, 0);
        IsOff = LooksOff && (LevelDiffers(Ratio, Uncertainty(0)) || LevelDiffers(ofDifferences, Uncertainty(Lags + 1)));
        Colour = Enumerable.Range(1, model.WithState ? Lags : 0)
            .Where(lag => CorrelationDiffers(lag, 0) && CorrelationDiffers(lag, Uncertainty(lag)))
            .Select(lag => ((int, double, double)?)(lag, Correlation(_measured, lag), Correlation(_expected, lag)))
            .FirstOrDefault();
    }

    /// <summary>The measured variance over the model's.</summary>
    public double Ratio { get; }

    /// <summary>The same for the white part alone, which holds even where the fitted dynamics are nonsense.</summary>
    public double WhiteRatio { get; }

    /// <summary>The degrees of freedom of <see cref="Ratio"/>.</summary>
    public double Dof { get; }

    /// <summary>Whether the amplitude is significantly, and over 5%, off the model's at the estimate.</summary>
    public bool LooksOff { get; }

    /// <summary>Whether that is so even allowing for the errors of the parameters.</summary>
    public bool IsOff { get; }

    /// <summary>The lag at which the correlation is significantly off the model's, if any.</summary>
    public (int Lag, double Measured, double Expected)? Colour { get; }

    private static double Correlation(ReadOnlySpan<double> sums, int lag) => sums[0] > 0 ? sums[lag] / sums[0] : 0;

    // Tr[C]^2 / Tr[C^2], supposing that the last known correlation fades no faster than the one before it.
    private static double IndependentBins(ReadOnlySpan<double> sums, int bins)
    {
        double first = Correlation(sums, 1), second = Correlation(sums, 2), third = Correlation(sums, 3);
        double fading = second != 0 ? Math.Min(1, Math.Pow(third / second, 2)) : 0, tail = Math.Min(bins, 1 / (1 - fading));
        return Math.Max(1, bins / (1 + (2 * ((first * first) + (second * second) + (third * third * tail)))));
    }

    // A lone averaged row has no scatter. Differences of its residual show its noise, and little of any misfit.
    private static (double Ratio, double Dof) FromResidual(
        ContrastFit fit, int setting, int column, int bins, ReadOnlySpan<double> sums)
    {
        Span<double> residual = fit.Function.Residual(fit.Point, fit.Statistics, setting).Row(0).Slice(column * bins, bins);
        double expected = 2 * ((sums[0] * (bins - 1) / bins) - sums[1]), shots = fit.Statistics[setting].Shots;
        return shots > 1 && bins > 2 * fit.Tables.Box.Count && expected > 0
            ? (shots * Math.Pow(TensorPrimitives.Distance<double>(residual[1..], residual[..^1]), 2) / expected, (bins - 1) / 1.5)
            : (1, 0);
    }

    private bool LevelDiffers(double ratio, double modelError)
    {
        double excess = Math.Max(0, Math.Abs(Math.Log(ratio)) - _slack);
        double z = Tails.Deviate(Math.Exp(Math.CopySign(excess, ratio - 1)), Dof);
        double others = Math.Pow(double.Hypot(modelError, _stateError) / excess, 2);
        double deviations = 1 / Math.Sqrt((1 / (z * z)) + others);
        return Dof > 1 && Math.Abs(Math.Sqrt(ratio) - 1) > TestLevels.NoiseScale && deviations > TestLevels.NoiseDeviations;
    }

    private bool CorrelationDiffers(int lag, double modelError)
    {
        double error = Math.Sqrt((1 / _rowDof) + (modelError * modelError) + (_stateError * _stateError / 4));
        double allowed = Math.Max(TestLevels.LagCorrelation, TestLevels.NoiseDeviations * error) + (_slack / 2);
        return _rowDof > TestLevels.EnoughRows && _measured[0] > 0
            && Math.Abs(Correlation(_measured, lag) - Correlation(_expected, lag)) > allowed;
    }

    private (double Ratio, double Dof) FromScatter(Moments moments, int column, int bins, ReadOnlySpan<double> sums)
    {
        double squares = TensorPrimitives.Sum<double>(moments.Squares.Row(0).Slice(column * bins, bins));
        double dof = (moments.Rows - 1) * IndependentBins(sums, bins);
        _measured[0] += squares;
        _rowDof += dof;
        TensorPrimitives.Add(_measured.AsSpan(1), moments.LagProducts.AsSpan(column * Lags, Lags), _measured.AsSpan(1));
        TensorPrimitives.MultiplyAdd(sums, moments.Rows - 1, _expected, _expected);
        return (squares / ((moments.Rows - 1) * sums[0]), dof);
    }
}
