using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Diagnostics;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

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
    private readonly ContrastTables _tables;
    private readonly RecordStatistics _statistics;
    private readonly GaussNewton _climber;
    private readonly ContrastPoint _point;
    private readonly Sandwich _sandwich;

    /// <exception cref="ArgumentException">Theta is outside the box, or the model is undefined or too stiff there.</exception>
    public ExperimentPlan(ContrastTables tables, double[] theta)
    {
        _tables = tables;
        _statistics = new(tables);
        _climber = new(tables);
        _point = new(tables, tables.Box.ToUnit(theta));
        if (Array.FindIndex(_point.X, x => x is not (>= 0 and <= 1)) is int outside and >= 0)
        {
            throw new ArgumentException(
                $"{tables.Box.Parameters[outside].Name} = {Numerals.Short(theta[outside], 6)} is outside its bounds.");
        }

        Records = [.. Enumerable.Range(0, tables.Settings.Length).SelectMany(AddSetting)];
        _climber.Function.Measure(_point, _statistics);
        _sandwich = new Sandwich(theta.Length).Compute(_point, _point.Negligible);
        if (tables.Model.Systems[0].Calibrates)
        {
            Calibration.Plan(tables, _statistics, _point, _sandwich.Bread.Inverse).Widen(_point.Scatter, _statistics.Shots);
            _sandwich.Compute(_point, _point.Negligible);
        }

        SmallMatrix v = _sandwich.InUnitsOf(tables.Box);
        Variances = [.. theta.Select((_, a) => double.IsNaN(v[a, a]) ? (double?)null : v[a, a])];
        V = _sandwich.Bread.Nullity > 0 ? null : v.ToRows();
        Undetermined = [.. Phrases.NullDirections(tables.Box, _sandwich.Bread)];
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
    public EstimateWarning? Sampling() => new SamplingCheck(_tables).Run(_point.X, _statistics.Active);

    /// <summary>Searches the box. Symmetries come first, and then the maxima that are hardest to reject.</summary>
    public List<Rival> Rivals()
    {
        ParameterBox box = _tables.Box;
        bool Differs(double x, int a) => _sandwich.Bread.Determines(a) && Math.Abs(box.Difference(a, x, _point.X[a])) > 1e-4;
        return [.. new GlobalSearch(_tables, _climber).Run(_statistics, _point.X, thorough: true)
            .Where(maximum => maximum.X.Where(Differs).Any())
            .OrderBy(maximum => maximum.Cost).Take(8)
            .Select(maximum => new Rival(box.ToTheta(maximum.X), ShotsToReject(maximum)))
            .OrderByDescending(rival => rival.Shots ?? double.PositiveInfinity)];
    }

    private MeanTrace[] AddSetting(int s)
    {
        SettingModel setting = _tables.Settings[s];
        var covariance = new RecordCovariance(setting, _point.X.Length);
        if (!_climber.Function.Evaluate(_point, s) || !covariance.Compute(_point.X, _point.Slopes(s)))
        {
            throw new ArgumentException(
                $"The model is undefined, or too stiff to follow, at {Phrases.Point(_tables.Box, _point.X)}.");
        }

        _point.Scatter.Add(1.0 / _tables.Settings.Length, SmallMatrix.Of(_point.X.Length, (a, b) => covariance[a, b]));
        var unused = new double[AlignedMatrix.Pad(_tables.Bases[s].Size)];
        _statistics.Add(new() { Setting = s, Shots = 1, Samples = _point.Records[s].Padded(0), Coordinates = unused });
        double[] mean = _point.Records[s].Row(0).ToArray();
        int bins = setting.FrontEnd.Bins;
        double[] errors = [.. mean.Select((_, at) => Math.Sqrt(covariance.Variance(at / bins) / bins))];
        return [.. new TraceMaker(setting.FrontEnd, mean, mean, setting.Offsets(_point.X, null), errors)
            .Traces(_tables.Model, s, 0)];
    }

    // With d the difference of the records and u = sqrt(N) |d|^2 / sd(d . x), the ambiguity test's statistic is u^2 + 2 u Z.
    private double? ShotsToReject(Maximum maximum)
    {
        var rival = new ContrastPoint(_tables, maximum.X);
        double variance = 0, squares = 0, energy = 0;
        foreach (int s in _statistics.Active.Where(s => _climber.Function.Evaluate(rival, s)))
        {
            AlignedMatrix difference = ContrastFunction.Difference(rival, _point, s);
            var covariance = new RecordCovariance(_tables.Settings[s], 1);
            covariance.Compute(_point.X, difference.View);
            variance += _statistics.Share(s) * covariance[0, 0];
            squares += _statistics.Share(s) * TensorPrimitives.SumOfSquares<double>(difference.Data);
            energy += _statistics.Share(s) * _point.Energy[s];
        }

        double u = 1.645 + Math.Sqrt((1.645 * 1.645) + TestLevels.Rival);
        return squares <= 1e-14 * Math.Min(energy, 1e4) ? null : Math.Ceiling(u * u * variance / (squares * squares));
    }
}
