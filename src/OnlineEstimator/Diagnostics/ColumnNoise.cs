using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>One column's measured noise beside the model's, pooled over the settings.</summary>
internal sealed class ColumnNoise
{
    private const int Lags = RecordCovariance.Lags;

    // A residual this far below the model's noise is the misfit of a simulated mean, and not filtered noise.
    private const double Faint = 0.01;

    // The standard deviations of colour that will do, once the level is known to be off.
    private const double WeakSign = 2;

    // Calibrating needs so many rows to see a filter's slope; a filter leaves neighbours' differences under this variance.
    private const double RowsForSlope = 8, Filtered = 0.7;

    // Variance and lag covariances, each summed over the bins and the rows' degrees of freedom.
    private readonly double[] _measured = new double[Lags + 1];
    private readonly double[] _expected = new double[Lags + 1];

    // The model's, in the first setting.
    private readonly double[] _firstSums;
    private readonly double _slack;
    private readonly double _stateError;
    private double _rowDof;

    public ColumnNoise(ContrastFit fit, ModelNoise model, int column)
    {
        RecordFormat record = fit.Tables.Model.Record;
        MonitoredSystem system = fit.Tables.Model.Systems[0];
        int bins = fit.Tables.Settings[0].FrontEnd.Bins;
        _firstSums = model[fit.Statistics.Active[0]].LagSums[(column * (Lags + 1))..];
        double white = 0, variance = 0, weightedRatio = 0;
        foreach (int setting in fit.Statistics.Active)
        {
            ReadOnlySpan<double> sums = model[setting].LagSums.AsSpan(column * (Lags + 1), Lags + 1);
            white += model[setting].WhiteLevels[column] * bins;
            variance += sums[0];
            (double ratio, double dof) = !(sums[0] > 0) ? (1, 0)
                : fit.Statistics[setting].Rows > 1 ? FromScatter(fit.Statistics[setting], column, bins, sums)
                : FromResidual(fit, setting, column, bins, sums);
            weightedRatio += dof * ratio;
            Dof += dof;
        }

        Ratio = Dof > 0 ? weightedRatio / Dof : 1;
        WhiteRatio = _rowDof > 0 ? Ratio * variance / white * (1 - Correlation(_measured, 1)) : Ratio;

        // What the state adds to the noise is far from Gaussian, and under the other timings depends on how the record was made.
        double stateShare = variance > 0 ? Math.Min(1, Math.Abs(1 - (white / variance))) : 1;
        bool roughly = system.IsShaped || (!system.IsDirect && fit.Tables.Model.IsFiltered);
        _slack = roughly ? stateShare / 2 : record.Timing == RecordTiming.Average ? 0 : stateShare;
        _stateError = 1.5 * stateShare / Math.Sqrt(fit.Statistics.Shots);

        // Errors that come from the model's covariance are off by the very ratio that is being judged.
        double Uncertainty(int lag) => model.Uncertainty(column)[lag] * (fit.Sizes.ModelShots > 0 ? Math.Sqrt(Ratio) : 1);

        // A wrong gain is partly hidden by the stronger measurement that the fit then finds, but less so in the differences.
        // They are also all that can be judged where the state's share is unknown.
        double ofDifferences = Ratio * (1 - Correlation(_measured, 1)) / (1 - Correlation(_expected, 1));
        Ratio = model.WithState ? Ratio : ofDifferences;
        Level = Ratio;

        // A calibrated level is right by definition.
        bool judged = !system.Converters[column].Path.Calibrate;
        LooksOff = judged && LevelDiffers(Ratio, 0);
        IsOff = LooksOff && (LevelDiffers(Ratio, Uncertainty(0)) || LevelDiffers(ofDifferences, Uncertainty(Lags + 1)));
        Colour = Enumerable.Range(1, model.WithState ? Lags : 0)
            .Where(lag => CorrelationDiffers(lag, 0) && CorrelationDiffers(lag, Uncertainty(lag)))
            .Select(lag => ((int, double, double)?)(lag, Correlation(_measured, lag), Correlation(_expected, lag)))
            .FirstOrDefault();

        // Coloured noise has no one level. The samples' may be off for a filter or a spur, or be right by a filter and a gain.
        if (judged && Colour is not null && (IsOff ? ColourExplainsLevel(fit, column) : LevelDiffers(ofDifferences, 0))
            && new SignalNoise(fit, column, model.WithState) is { Ratio: > 0 } signal)
        {
            IsOff = LooksOff = IsOffAt(signal, Unaliased(system.Converters[column].Path, record));
            Level = signal.Ratio;
            IsAtSignal = true;
        }

        // A filter leaves a lone row little noise between neighbouring samples. Errors scaled to that would be far too small.
        if (LooksOff && _rowDof == 0 && Ratio < 1 && model.WithState && new ResidualNoise(fit, column) is { Ratio: > Faint } slow
            && slow.Ratio > Ratio && ColourOf(slow, WeakSign) is { } colour)
        {
            IsOff = LooksOff = Math.Abs(Tails.Deviate(slow.Ratio, slow.Dof)) > TestLevels.SignalNoise;
            Level = Ratio = WhiteRatio = IsOff ? slow.Ratio : 1;
            Dof = slow.Dof;
            Colour = colour;
            IsAtSignal = true;
        }

        HidesFilter = !judged && model.WithState && ofDifferences < Filtered && fit.Sizes.ModelShots > 0
            && NoiseProbe.Dof(fit.Statistics) < RowsForSlope
            && (_rowDof > 0 ? Colour : ColourOf(new(fit, column), TestLevels.SignalNoise)) is not null;
    }

    /// <summary>The measured variance over the model's.</summary>
    public double Ratio { get; }

    /// <summary>The same where it counts: under coloured noise, that is at the signal.</summary>
    public double Level { get; }

    /// <summary>Whether <see cref="Level"/> was taken at the signal.</summary>
    public bool IsAtSignal { get; }

    /// <summary>The same as <see cref="Ratio"/> for the white part alone, which holds even where the fit is nonsense.</summary>
    public double WhiteRatio { get; }

    /// <summary>The degrees of freedom of <see cref="Ratio"/>.</summary>
    public double Dof { get; }

    /// <summary>Whether the amplitude is significantly, and over 5%, off the model's at the estimate.</summary>
    public bool LooksOff { get; }

    /// <summary>Whether that is so even allowing for the errors of the parameters.</summary>
    public bool IsOff { get; }

    /// <summary>The lag at which the correlation is significantly off the model's, if any.</summary>
    public (int Lag, double Measured, double Expected)? Colour { get; }

    /// <summary>Whether <c>calibrate</c> has too few rows to find the level below a filter that the model lacks.</summary>
    public bool HidesFilter { get; }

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
        double dof = Math.Min((bins - 1) / 1.5, fit.Tables.Model.Systems[0].IsShaped ? IndependentBins(sums, bins) : bins);
        return shots > 1 && bins > 2 * fit.Tables.Box.Count && expected > 0
            ? (shots * Math.Pow(TensorPrimitives.Distance<double>(residual[1..], residual[..^1]), 2) / expected, dof)
            : (1, 0);
    }

    // A filter moves variance into the lags, and a spur adds about as much to some lag. A wrong gain does neither, though the
    // fit may hide it at the signal, by making the measurement stronger or weaker.
    private bool ColourExplainsLevel(ContrastFit fit, int column)
    {
        const double Share = 0.4, StrongFilter = 0.3;
        double[] excess = [.. _measured.Zip(_expected, (measured, expected) => measured - expected)];

        // Samples that are kept on their carrier have its turns in their correlations.
        FrontEnd frontEnd = fit.Tables.Settings[0].FrontEnd;
        double cycles = frontEnd.Decimators[column] is null ? frontEnd.Converters[column].Path.Carrier * frontEnd.Record.Dt : 0;
        double[] turns = [.. excess.Select((_, lag) => double.CosPi(2 * cycles * lag))];
        bool Strong(int lag) => turns[lag] * (Correlation(_measured, lag) - Correlation(_expected, lag)) > StrongFilter;
        return excess[0] > 0
            ? excess[1..].Max(Math.Abs) > Share * excess[0]
            : 2 * TensorPrimitives.Dot<double>(excess.AsSpan(1), turns.AsSpan(1)) > -Share * excess[0]
                || Enumerable.Range(1, cycles == 0 ? 1 : Lags).Any(Strong);
    }

    private (int Lag, double Measured, double Expected)? ColourOf(ResidualNoise noise, double deviations)
    {
        double Gap(int lag) => Math.Abs(noise.Correlation(lag) - Correlation(_firstSums, lag));
        int worst = Enumerable.Range(1, Lags).MaxBy(Gap);
        return Gap(worst) * Math.Sqrt(Dof) > deviations
            ? (worst, noise.Correlation(worst), Correlation(_firstSums, worst))
            : null;
    }

    // Of a bin's white noise at a carrier, this share is not an alias from beyond the sampled band. A filter removes the rest.
    private static double Unaliased(ChannelPath path, RecordFormat record) =>
        path is { HasCarrier: true, Filter: null } && record.Timing == RecordTiming.Average
            ? Math.Max(0.4, Math.Pow(double.SinPi(path.Carrier * record.Dt) / (Math.PI * path.Carrier * record.Dt), 2))
            : 1;

    private bool IsOffAt(SignalNoise signal, double unaliased)
    {
        // The parameters' errors may be wild, and must not excuse a level that is about as far off as the samples'. Chance may.
        const double Gross = 0.25, AsFar = 0.6, Chance = 3;
        double ratio = signal.Ratio / Math.Clamp(signal.Ratio, unaliased, 1), off = Math.Abs(Math.Log(ratio));
        bool significant = Math.Abs(Tails.Deviate(ratio, signal.Dof)) > Chance;
        return significant && Math.Abs(Math.Sqrt(ratio) - 1) > TestLevels.NoiseScale && (IsOff
            ? off > Math.Min(TestLevels.SignalNoise * signal.Error, Math.Max(Gross, AsFar * Math.Abs(Math.Log(Ratio))))
            : off > TestLevels.NoiseDeviations * signal.Error);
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
