namespace OnlineSme.Inference;

/// <summary>How much larger each parameter's variance is than the sandwich makes it.</summary>
/// <param name="Factors">One for each parameter, at least 1.</param>
/// <param name="Dof">The degrees of freedom of these factors.</param>
internal sealed record Widening(double[] Factors, double Dof)
{
    /// <summary>The largest factor that a wanted quantity can feel.</summary>
    public double Largest(Model model) => Factors.Where((_, a) => model.Quantities.Matters[a]).Max();
}

/// <summary>
/// How many times less the objective has fallen than its quadratic says, <see cref="TestLevels.ShapeDistance"/> errors below and
/// above a parameter's estimate. Each is at least 1.
/// </summary>
internal readonly record struct Flatness(double Below, double Above)
{
    /// <summary>The errors out to where it has fallen as the quadratic has at z, which is negative below the estimate.</summary>
    public double Reach(double z) =>
        z * Math.Sqrt(double.Lerp(1, z < 0 ? Below : Above, Math.Min(2, Math.Abs(z) / TestLevels.ShapeDistance)));
}

/// <summary>Each parameter's change per shot, and the covariance of these.</summary>
internal sealed record Rates(double[] Values, SmallMatrix Covariance);

/// <summary>What any method finds, in the parameters' own units. An <see cref="Estimate"/> is made from it.</summary>
internal sealed record LocalFit(long Shots, IReadOnlyList<EstimateWarning> Warnings)
{
    /// <summary>Null while there is no estimate.</summary>
    public double[]? Theta { get; init; }

    /// <summary>Null while there are no errors at all. It says nothing along the <see cref="NullDirections"/>.</summary>
    public SmallMatrix? VHat { get; init; }

    /// <summary>The directions in which the shots determine nothing.</summary>
    public double[][] NullDirections { get; init; } = [];

    /// <summary>The degrees of freedom of V-hat.</summary>
    public double Dof { get; init; } = double.PositiveInfinity;

    public CovarianceSource Source { get; init; }

    /// <summary>Set while shots are correlated.</summary>
    public Widening? Widening { get; init; }

    /// <summary>One for each parameter, if the objective falls off more slowly than its quadratic.</summary>
    public Flatness[]? Flattening { get; init; }

    /// <summary>The covariance that a tolerated misfit or a hint of one adds. More shots do not shrink it.</summary>
    public SmallMatrix? Tolerated { get; init; }

    /// <summary>What the model lacks. Whether that matters depends on the errors, so its warnings are written last.</summary>
    public IReadOnlyList<Flaw> Flaws { get; init; } = [];

    public Rates? Rates { get; init; }

    public GoodnessOfFit? Goodness { get; init; }

    public long WildShots { get; init; }

    /// <summary>The fit at a maximum, with the warnings that every method shares.</summary>
    /// <param name="model">The model.</param>
    /// <param name="box">Its parameters.</param>
    /// <param name="theta">The maximum.</param>
    /// <param name="score">The score of one shot there, in unit coordinates. Only a bound keeps it from zero.</param>
    /// <param name="sandwich">The sandwich there.</param>
    /// <param name="shots">The shots behind it.</param>
    public static LocalFit At(Model model, ParameterBox box, double[] theta, double[] score, Sandwich sandwich, long shots)
    {
        double[][] nulls = sandwich.NullDirections(box);
        return new(shots, FitChecks.Run(model, box, theta, score, sandwich, shots))
        {
            Theta = theta,
            VHat = sandwich.VHat.Scaled(box.Widths),
            NullDirections = nulls,
        };
    }

    /// <summary>The covariance of the estimate, with every widening; null without errors.</summary>
    public SmallMatrix? Covariance() => VHat is null ? null
        : SmallMatrix.Of(VHat.Size, (a, b) => (VHat[a, b] / Shots * Widened(a, b)) + (Tolerated?[a, b] ?? 0));

    /// <summary>The same fit, with more covariance tolerated.</summary>
    public LocalFit Tolerating(SmallMatrix? more) =>
        this with { Tolerated = more is null ? Tolerated : Tolerated?.Plus(1, more) ?? more };

    /// <summary>The factor on an element of the sandwich.</summary>
    public double Widened(int a, int b) => Widening is null ? 1 : Math.Sqrt(Widening.Factors[a] * Widening.Factors[b]);

    public Estimate ToEstimate(EstimatorKind kind, Model model, IReadOnlyList<DriftAlarm> alarms)
    {
        EstimationOptions options = model.Estimation;
        var errors = new ErrorBars(this, kind, model);
        ParameterEstimate[] all = errors.Describe();
        bool whole = errors.Covariance is not null && NullDirections.Length == 0
            && Array.TrueForAll(errors.Covariance.Values, double.IsFinite);
        IEnumerable<EstimateWarning> warnings = errors.WithoutError(all) is { } unknown ? [.. Warnings, unknown] : Warnings;
        if (Flaws.Count > 0)
        {
            // Each code comes once.
            warnings = warnings.Concat(Flaws.Select(flaw => flaw.Warning(errors)).OfType<EstimateWarning>().GroupBy(
                warning => warning.Code,
                (code, alike) => new EstimateWarning(
                    code, string.Join(' ', alike.Select(each => each.Message)), alike.Any(each => each.Blocking))));
        }

        return new()
        {
            Estimator = kind,
            Shots = Shots,
            WildShots = WildShots,
            Warnings = [.. warnings.Select(w => options.Accept.Contains(w.Code) ? w with { Blocking = false } : w)],
            Parameters = model.Derived.Count == 0 ? all : all[..model.Parameters.Count],
            Derived = all[model.Parameters.Count..],
            VHat = whole ? VHat!.ToRows() : null,
            Covariance = whole ? errors.Covariance!.ToRows() : null,
            CovarianceSource = Source,
            Confidence = options.Confidence,
            Fit = Goodness,
            DriftAlarms = alarms,
        };
    }
}
