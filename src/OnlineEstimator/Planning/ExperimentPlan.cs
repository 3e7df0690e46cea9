using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Diagnostics;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Planning;

/// <summary>
/// What the contrast can learn at a given theta, from the model alone. Shots are shared equally among the settings.
/// </summary>
/// <remarks>
/// V = I^-1 Sigma I^-1, with I = G G^T and Sigma = G Cov(x) G^T from the quantum regression theorem. Every prior is taken to
/// have found the true value.
/// </remarks>
internal sealed class ExperimentPlan
{
    private readonly ContrastFunction _function;

    /// <exception cref="ArgumentException">Theta is outside the box, or the model is undefined or too stiff there.</exception>
    public ExperimentPlan(ContrastTables tables, double[] theta)
    {
        Tables = tables.WithPriorValues(theta);
        Theta = theta;
        Statistics = new(Tables);
        Point = new(Tables, Tables.Box.ToUnit(theta));
        _function = new(Tables);
        if (Array.FindIndex(Point.X, x => x is not (>= 0 and <= 1)) is int outside and >= 0)
        {
            throw new ArgumentException(
                $"{Tables.Box.Parameters[outside].Name} = {Numerals.Short(theta[outside], 6)} is outside its bounds.");
        }

        Records = [.. Enumerable.Range(0, Tables.Settings.Length).SelectMany(AddSetting)];
        _function.Measure(Point, Statistics);
        Errors = new(Tables.Model, theta, Tables.Box, Point, new(Tables.Box), Point.Negligible);
        foreach (int a in Errors.Priors.Parameters.Where(Errors.Feels))
        {
            Errors.Priors.Weights[a] = Point.Scatter[a, a] / Point.Information[a, a];
        }

        if (Tables.Model.Systems[0].Calibrates)
        {
            Calibration.Plan(Tables, Statistics, Point, Errors.ShotsAlone.Bread.Inverse).Widen(Point.Scatter, Statistics.Shots);
        }

        Errors = new(Tables.Model, theta, Tables.Box, Point, Errors.Priors, Point.Negligible);
    }

    public ContrastTables Tables { get; }

    public double[] Theta { get; }

    /// <summary>Theta, with every setting's mean record.</summary>
    public ContrastPoint Point { get; }

    /// <summary>One shot without noise for each setting.</summary>
    public RecordStatistics Statistics { get; }

    public ErrorForecast Errors { get; }

    /// <inheritdoc cref="ErrorForecast.V"/>
    public double[][]? V => Errors.V;

    /// <summary>In words, each parameter or combination that neither the record nor the priors determine locally.</summary>
    public IReadOnlyList<string> Undetermined => [.. Phrases.NullDirections(Tables.Box, Errors.WithPriors.Bread)];

    /// <summary>
    /// The expected record, as both mean and fit. The standard error is the noise of one shot, averaged over time.
    /// </summary>
    public IReadOnlyList<MeanTrace> Records { get; }

    /// <summary>|mu - offsets|, as the root of its mean square over the settings.</summary>
    public double SignalSize => Math.Sqrt(Statistics.Active.Sum(s => Statistics.Share(s)
        * TensorPrimitives.SumOfSquares<double>(Point.Signal(s, null))));

    /// <summary>Whether there is more of it than rounding, or than any run could show above the noise.</summary>
    public bool HasSignal => Math.Pow(SignalSize, 2) > Math.Max(Point.Negligible, 1.0 / ShotBudget.MostShots);

    /// <summary>The <c>undersampled</c> warning, if a fit here would raise it.</summary>
    public EstimateWarning? Sampling() => new SamplingCheck(Tables).Run(Point.X, Statistics.Active);

    /// <summary>The <c>truncation</c> warning, if a fit of so many shots would raise it.</summary>
    public EstimateWarning? Truncation(long shots)
    {
        Sandwich sandwich = Errors.After(shots);
        var fit = LocalFit.At(Tables.Model, Tables.Box, Theta, Point.Score, sandwich, shots);
        return new TruncationCheck(Tables).Run(Point, Statistics, sandwich.Bread.Inverse, null)
            ?.Warning(new(fit, EstimatorKind.Contrast, Tables.Model));
    }

    /// <inheritdoc cref="RivalSearch.Run"/>
    public List<Rival> Rivals() => new RivalSearch(this).Run();

    /// <summary>The shift, in the parameters' units, at which a pull G d that depends on it is balanced by the priors.</summary>
    /// <remarks>Steps with the planned point's I^-1. It ends early where the pull is null, and says how many it made.</remarks>
    public (double[] Shift, int Steps) Balance(long shots, int steps, Func<double[], double[]?> pull)
    {
        SmallMatrix bread = Errors.After(shots).Bread.Inverse;
        double[] widths = Tables.Box.Widths, shift = new double[widths.Length];
        int made = 0;
        for (; made < steps && pull(shift) is { } force; made++)
        {
            double[] net = [.. force.Select((own, a) => own - (Errors.Priors.Stiffness(a) * shift[a] / widths[a] / shots))];
            TensorPrimitives.MultiplyAdd<double>(bread * net, widths, shift, shift);
        }

        return (shift, made);
    }

    /// <summary>Adds a setting's share of G d, for a change d of its mean record.</summary>
    public void AddPull(int setting, MatrixView change, double[] pull)
    {
        var part = new double[pull.Length];
        MatrixKernels.Dots(Point.Slopes(setting), change, part, 0);
        Lanes.AddScaled(part, Statistics.Share(setting), pull);
    }

    private MeanTrace[] AddSetting(int s)
    {
        SettingModel setting = Tables.Settings[s];
        var covariance = new RecordCovariance(setting, Point.X.Length);
        if (!_function.Evaluate(Point, s) || !covariance.Compute(Point.X, Point.Slopes(s)))
        {
            throw new ArgumentException(
                $"The model is undefined, or too stiff to follow, at {Phrases.Point(Tables.Box, Point.X)}.");
        }

        Point.Scatter.Add(1.0 / Tables.Settings.Length, SmallMatrix.Of(Point.X.Length, (a, b) => covariance[a, b]));
        var unused = new double[AlignedMatrix.Pad(Tables.Bases[s].Size)];
        Statistics.Add(new() { Setting = s, Shots = 1, Samples = Point.Records[s].Padded(0), Coordinates = unused });
        double[] mean = Point.Records[s].Row(0).ToArray();
        int bins = setting.FrontEnd.Bins;
        double[] errors = [.. mean.Select((_, at) => Math.Sqrt(covariance.Variance(at / bins) / bins))];
        return [.. new TraceMaker(setting.FrontEnd, mean, mean, setting.Offsets(Point.X, null), errors)
            .Traces(Tables.Model, s, 0)];
    }
}
