using System.Numerics.Tensors;
using OnlineSme.Diagnostics;
using OnlineSme.Dynamics;
using OnlineSme.Fitting;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Statistics;

namespace OnlineSme.Planning;

/// <summary>Another maximum of the contrast, for records that are exactly the model's at the planned point.</summary>
/// <param name="Theta">Where it is.</param>
/// <param name="Shots">About how many shots reject it in 95% of runs; null for a symmetry, which none do.</param>
internal sealed record Rival(double[] Theta, double? Shots);

/// <summary>
/// What the contrast can learn at a given theta, from the model alone. Shots are shared equally among the settings.
/// </summary>
/// <remarks>V = I^-1 Sigma I^-1, with I = G G^T and Sigma = G Cov(x) G^T from the quantum regression theorem.</remarks>
internal sealed class ExperimentPlan
{
    private readonly PreparedModel _prepared;
    private readonly RecordStatistics _statistics;
    private readonly GaussNewton _climber;
    private readonly ContrastPoint _point;
    private readonly PseudoInverse _bread;

    /// <exception cref="ArgumentException">Theta is outside the box, or the model is undefined or too stiff there.</exception>
    public ExperimentPlan(PreparedModel prepared, double[] theta)
    {
        (_prepared, _statistics, _climber, _bread) = (prepared, new(prepared), new(prepared), new(theta.Length));
        (ParameterBox box, int count) = (prepared.Box, theta.Length);
        _point = _climber.Contrast.NewPoint();
        _point.MoveTo(box.ToUnit(theta));
        if (Array.FindIndex(_point.X, x => x is not (>= 0 and <= 1)) is int outside and >= 0)
        {
            throw new ArgumentException(
                $"{box.Parameters[outside].Name} = {Phrases.Number(theta[outside], 6)} is outside its bounds.");
        }

        var sigma = new double[count * count];
        Records = [.. Enumerable.Range(0, prepared.Settings.Length).SelectMany(setting => AddSetting(setting, sigma))];
        _climber.Contrast.Measure(_point, _statistics);
        _bread.Compute(_point.Information, _point.Negligible);
        var v = new double[count * count];
        SmallMatrix.Sandwich(_bread.Inverse, sigma, v, count);
        Variances =
            [.. box.Widths.Select((width, a) => _bread.Determines(a) ? v[a * (count + 1)] * width * width : (double?)null)];
        double[] InOwnUnits(double[] row, int a) => [.. row.Select((element, b) => element * (box.Widths[a] * box.Widths[b]))];
        V = _bread.Rank < count ? null : [.. v.Chunk(count).Select(InOwnUnits)];
        Undetermined = [.. Phrases.NullDirections(box, _bread)];
    }

    /// <summary>The limit of V-hat; null unless every parameter is determined.</summary>
    public double[][]? V { get; }

    /// <summary>The diagonal of V; null for a parameter that is not determined.</summary>
    public double?[] Variances { get; }

    /// <summary>In words, each parameter or combination that the record cannot determine locally.</summary>
    public IReadOnlyList<string> Undetermined { get; }

    /// <summary>
    /// The expected record, as both mean and fit. The standard error is the noise of one shot, averaged over time.
    /// </summary>
    public IReadOnlyList<MeanTrace> Records { get; }

    /// <summary>The <c>undersampled</c> warning, if a fit here would raise it.</summary>
    public EstimateWarning? Sampling() => new SamplingCheck(_prepared).Run(_point.X, _statistics.Active);

    /// <summary>Searches the box. Symmetries come first, and then the maxima that are hardest to reject.</summary>
    public List<Rival> Rivals()
    {
        ParameterBox box = _prepared.Box;
        bool Differs(double x, int a) => _bread.Determines(a) && Math.Abs(box.Difference(a, x, _point.X[a])) > 1e-4;
        return [.. new GlobalSearch(_prepared, _climber).Run(_statistics, _point.X, thorough: true)
            .Where(maximum => maximum.X.Where(Differs).Any())
            .OrderBy(maximum => maximum.Cost).Take(8)
            .Select(maximum => new Rival(box.ToTheta(maximum.X), ShotsToReject(maximum)))
            .OrderByDescending(rival => rival.Shots ?? double.PositiveInfinity)];
    }

    private MeanTrace[] AddSetting(int s, double[] sigma)
    {
        (SettingModel setting, int count) = (_prepared.Settings[s], _prepared.Box.Count);
        var covariance = new RecordCovariance(setting, count);
        if (!_climber.Contrast.Evaluate(_point, s) || !covariance.Compute(_point.X, _point.Slopes(s)))
        {
            throw new ArgumentException(
                $"The model is undefined, or too stiff to follow, at {Phrases.Point(_prepared.Box, _point.X)}.");
        }

        for (int at = 0; at < sigma.Length; at++)
        {
            sigma[at] += covariance[at / count, at % count] / _prepared.Settings.Length;
        }

        var row = new WorkingRow(setting, _prepared.Bases[s]);
        _point.Records[s].Row(0).CopyTo(row.Samples.Row(0));
        _statistics.Add(s, row, 1, clipped: false);
        return [.. _prepared.Model.Columns.Select((column, k) =>
        {
            double[] mean = setting.FrontEnd.Delivered(row.Samples.Row(0), k);
            double noise = setting.FrontEnd.Units[k] * Math.Sqrt(covariance.LagSums[k * (RecordCovariance.Lags + 1)] / mean.Length);
            double[] errors = [.. mean.Select(_ => noise)];
            return new MeanTrace(_prepared.Model.Settings[s], column, 0, setting.FrontEnd.Times(), mean, mean, errors);
        })];
    }

    // With d the difference of the records and u = sqrt(N) |d|^2 / sd(d . x), the ambiguity test's statistic is u^2 + 2 u Z.
    private double? ShotsToReject(Maximum maximum)
    {
        ContrastPoint rival = _climber.Contrast.NewPoint();
        rival.MoveTo(maximum.X);
        double variance = 0, squares = 0, energy = 0;
        foreach (int s in _statistics.Active.Where(s => _climber.Contrast.Evaluate(rival, s)))
        {
            var difference = new AlignedMatrix(1, _prepared.Settings[s].Length);
            TensorPrimitives.Subtract(rival.Records[s].Row(0), _point.Records[s].Row(0), difference.Row(0));
            var covariance = new RecordCovariance(_prepared.Settings[s], 1);
            covariance.Compute(_point.X, difference.View);
            variance += _statistics.Share(s) * covariance[0, 0];
            squares += _statistics.Share(s) * TensorPrimitives.SumOfSquares<double>(difference.Data);
            energy += _statistics.Share(s) * _point.Energy[s];
        }

        double u = 1.645 + Math.Sqrt((1.645 * 1.645) + AmbiguityCheck.OnePercent);
        return squares <= 1e-14 * Math.Min(energy, 1e4) ? null : Math.Ceiling(u * u * variance / (squares * squares));
    }
}
