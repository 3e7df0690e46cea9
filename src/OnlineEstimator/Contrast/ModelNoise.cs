using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>The fluctuations that the model predicts at a fit, setting by setting.</summary>
internal sealed class ModelNoise(ContrastFit fit)
{
    /// <summary>How many rows the model's covariance is worth against measured ones, once it is known to be imperfect.</summary>
    public const int ModelRows = 4;

    private readonly int _count = fit.Tables.Box.Count;
    private readonly RecordCovariance?[] _scores = new RecordCovariance?[fit.Tables.Settings.Length];
    private double[] _amplitudes = [];
    private double _factor = 1;
    private double[][]? _slopes;

    /// <summary>A setting's lag sums, and the covariance of its scores.</summary>
    public RecordCovariance this[int setting] => _scores[setting] ??= new(fit.Tables.Settings[setting], _count);

    /// <summary>False if the model is too stiff to follow at the estimate, so that only the detector's noise is known.</summary>
    public bool WithState { get; private set; }

    public void Compute()
    {
        bool Pass(bool withState) => fit.Statistics.Active.All(setting =>
        {
            Array.Fill(this[setting].Amplitudes, 1);
            return this[setting].Compute(fit.Point.X, fit.Point.Slopes(setting), withState);
        });
        _slopes = null;
        WithState = Pass(withState: true);
        if (!WithState)
        {
            Pass(withState: false);
        }
    }

    /// <summary>The model's Sigma for one setting.</summary>
    public SmallMatrix Sigma(int setting) => SmallMatrix.Of(_count, (a, b) => this[setting][a, b]);

    /// <summary>Gives the sandwich the covariance of each setting that has too few averaged rows to show its own.</summary>
    /// <param name="amplitudes">A factor on each column's noise.</param>
    /// <param name="colourFactor">Under coloured noise, a further factor on the variance.</param>
    public void FillSandwich(double[] amplitudes, double? colourFactor)
    {
        _amplitudes = amplitudes;
        _factor = colourFactor ?? 1;
        foreach (int setting in fit.Statistics.Active.Where(setting => fit.Statistics[setting].NeedsModelCovariance))
        {
            if (amplitudes.AsSpan().ContainsAnyExcept(1))
            {
                amplitudes.CopyTo(this[setting].Amplitudes, 0);
                this[setting].Compute(fit.Point.X, fit.Point.Slopes(setting));
            }

            // Coloured noise changes the covariance's shape too, so the rows' own scatter is then blended in.
            long rows = colourFactor is null ? 0 : fit.Statistics[setting].Rows;
            SmallMatrix measured = fit.Scores.Measure(fit.Point, fit.Statistics[setting], setting, new(_count));
            double weight = ModelRows + Math.Max(0, rows - 1);
            fit.Scores.SettingSigma(setting).Clear();
            fit.Scores.SettingSigma(setting).Add(ModelRows * _factor / weight, Sigma(setting)).Add(rows / weight, measured);
        }

        fit.Scores.Compute(fit.Point, fit.Statistics);
    }

    /// <summary>
    /// The standard errors, through those of the parameters, of a column's log variance, its correlation at each lag, and last
    /// the log variance of its differences. They take a pass over the bins for each parameter, so ask only when the noise looks
    /// wrong.
    /// </summary>
    public double[] Uncertainty(int column)
    {
        _slopes ??= [.. Enumerable.Range(0, _count).Select(Slopes)];
        return [.. Enumerable.Range(column * (RecordCovariance.Lags + 2), RecordCovariance.Lags + 2)
            .Select(at => fit.Sandwich.VHat.Quadratic([.. _slopes.Select(slopes => slopes[at])]))
            .Select(perShot => perShot / fit.Statistics.Shots)
            .Select(variance => variance > 0 ? Math.Sqrt(variance) : 0)];
    }

    /// <summary>
    /// The covariance of one shot along some directions, scaled as in the last <see cref="FillSandwich"/>. Null if it takes too
    /// much work.
    /// </summary>
    public SmallMatrix? Along(int setting, AlignedMatrix directions)
    {
        var covariance = new RecordCovariance(fit.Tables.Settings[setting], directions.Rows);
        _amplitudes.CopyTo(covariance.Amplitudes, 0);
        return covariance.Compute(fit.Point.X, directions.View)
            ? SmallMatrix.Of(directions.Rows, (i, j) => _factor * covariance[i, j])
            : null;
    }

    /// <summary>Cov(B x), likewise.</summary>
    public AlignedMatrix? Coordinates(int setting) => Along(setting, fit.Tables.Bases[setting].Vectors()) is { } covariance
        ? AlignedMatrix.Square(covariance.Size, (i, j) => covariance[i, j])
        : null;

    private double[] Slopes(int parameter)
    {
        double[] x = [.. fit.Point.X];
        double step = x[parameter] < 0.5 ? 1e-6 : -1e-6;
        x[parameter] += step;
        return [.. Levels(x).Zip(Levels(fit.Point.X), (moved, here) => (moved - here) / step)
            .Select(slope => double.IsFinite(slope) ? slope : 0)];
    }

    // What Uncertainty is about, for each column over all settings.
    private double[] Levels(double[] x)
    {
        var sums = new double[fit.Tables.Model.Columns.Count * (RecordCovariance.Lags + 1)];
        foreach (int setting in fit.Statistics.Active)
        {
            var covariance = new RecordCovariance(fit.Tables.Settings[setting], 0);
            covariance.Compute(x, default, WithState);
            TensorPrimitives.MultiplyAdd<double>(covariance.LagSums, fit.Statistics[setting].Rows, sums, sums);
        }

        static IEnumerable<double> OfColumn(double[] lags) =>
            [Math.Log(lags[0]), .. lags[1..].Select(sum => sum / lags[0]), Math.Log(lags[0] - lags[1])];
        return [.. sums.Chunk(RecordCovariance.Lags + 1).SelectMany(OfColumn)];
    }
}
