namespace OnlineSme.Inference;

/// <summary>How much larger each parameter's variance is than independent shots would make it.</summary>
/// <param name="Factors">One for each parameter, at least 1.</param>
/// <param name="Dof">The degrees of freedom of these factors.</param>
internal sealed record Widening(double[] Factors, double Dof);

/// <summary>What any method finds, in the parameters' own units. An <see cref="Estimate"/> is made from it.</summary>
internal sealed record LocalFit(long Shots, IReadOnlyList<EstimateWarning> Warnings)
{
    /// <summary>Null while there is no estimate.</summary>
    public double[]? Theta { get; init; }

    /// <summary>NaN for a parameter that is not determined; null while there are no errors at all.</summary>
    public SmallMatrix? VHat { get; init; }

    /// <summary>The degrees of freedom of V-hat.</summary>
    public double Dof { get; init; } = double.PositiveInfinity;

    public CovarianceSource Source { get; init; }

    /// <summary>Set while shots are correlated.</summary>
    public Widening? Widening { get; init; }

    public GoodnessOfFit? Goodness { get; init; }

    /// <summary>The fit at a maximum, with the warnings that every method shares.</summary>
    public static LocalFit At(ParameterBox box, double[] theta, Sandwich sandwich, long shots) =>
        new(shots, FitChecks.Run(box, theta, sandwich, shots)) { Theta = theta, VHat = sandwich.InUnitsOf(box) };

    public Estimate ToEstimate(EstimatorKind kind, Model model, IReadOnlyList<DriftAlarm> alarms)
    {
        EstimationOptions options = model.Estimation;
        SmallMatrix? covariance = VHat is null ? null : SmallMatrix.Of(VHat.Size, (a, b) => VHat[a, b] / Shots * Widened(a, b));
        double dof = Math.Max(1, Math.Min(Dof, Widening?.Dof ?? Dof));
        double once = VHat is null ? double.NaN : Intervals.Fixed(options.Confidence, dof);

        // A window forgets, so no interval can hold for all its looks.
        double always = kind == EstimatorKind.Window ? double.NaN : Intervals.Anytime(options.Confidence, dof, Shots);
        ParameterEstimate Describe(Parameter parameter, int a)
        {
            double error = Math.Sqrt(covariance?[a, a] ?? double.NaN);
            Interval? Around(double errors) =>
                double.IsFinite(errors * error) ? new(Theta![a] - (errors * error), Theta[a] + (errors * error)) : null;
            double? finite = double.IsFinite(error) ? error : null;
            return new(parameter.Name, parameter.Unit, Theta?[a], finite, Around(once), Around(always));
        }

        bool whole = VHat is not null && Array.TrueForAll(VHat.Values, double.IsFinite);
        return new()
        {
            Estimator = kind,
            Shots = Shots,
            Warnings = [.. Warnings.Select(w => options.Accept.Contains(w.Code) ? w with { Blocking = false } : w)],
            Parameters = [.. model.Parameters.Select(Describe)],
            VHat = whole ? VHat!.ToRows() : null,
            Covariance = whole ? covariance!.ToRows() : null,
            CovarianceSource = Source,
            Confidence = options.Confidence,
            Fit = Goodness,
            DriftAlarms = alarms,
        };
    }

    private double Widened(int a, int b) => Widening is null ? 1 : Math.Sqrt(Widening.Factors[a] * Widening.Factors[b]);
}
