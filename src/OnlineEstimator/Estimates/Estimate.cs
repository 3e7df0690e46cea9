namespace OnlineSme;

/// <summary>Which estimator an estimate comes from.</summary>
public enum EstimatorKind
{
    /// <summary>The maximum contrast over all shots of the run.</summary>
    Contrast,

    /// <summary>The maximum contrast over the most recent shots.</summary>
    Window,

    /// <summary>The one-pass maximum likelihood.</summary>
    Likelihood,
}

/// <summary>Where the covariance of one shot comes from.</summary>
public enum CovarianceSource
{
    /// <summary>The scatter of the shots.</summary>
    Sandwich,

    /// <summary>The model, because there are too few averaged rows to show a scatter.</summary>
    Model,

    /// <summary>The shots in some settings, and the model in others.</summary>
    Mixed,

    /// <summary>The residuals of a sweep, all taken as equally noisy, because nothing else gives its noise.</summary>
    Residuals,
}

/// <summary>A closed range of values.</summary>
public readonly record struct Interval(double Lower, double Upper)
{
    /// <summary>Half the length.</summary>
    public double HalfWidth => (Upper - Lower) / 2;

    /// <summary>Whether the value lies in the range.</summary>
    public bool Contains(double value) => Lower <= value && value <= Upper;
}

/// <summary>The estimate of one parameter or derived quantity. What is undefined is null.</summary>
/// <param name="Name">The parameter's name.</param>
/// <param name="Unit">Its unit label; may be empty.</param>
/// <param name="Value">The estimate.</param>
/// <param name="StandardError">The square root of its variance.</param>
/// <param name="Interval">The confidence interval for one look, at a number of shots chosen beforehand.</param>
/// <param name="AnytimeInterval">The interval that holds however often one looks.</param>
public sealed record ParameterEstimate(
    string Name, string Unit, double? Value, double? StandardError, Interval? Interval, Interval? AnytimeInterval)
{
    /// <summary>Whether the model marks it as a nuisance. <see cref="Estimate.Usable"/> does not vouch for those.</summary>
    public bool Nuisance { get; init; }

    /// <summary>Its change per shot. Only the window gives it, and only with <c>trend</c>.</summary>
    public double? Rate { get; init; }

    /// <summary>The standard error of <see cref="Rate"/>.</summary>
    public double? RateError { get; init; }

    /// <summary>The Studentised statistic (estimate - value) / standard error.</summary>
    public double? Studentise(double value) => StandardError > 0 ? (Value - value) / StandardError : null;
}

/// <summary>How well the model explains the mean record.</summary>
/// <param name="Chi2">The scaled residual sum of squares.</param>
/// <param name="Dof">Its effective degrees of freedom.</param>
/// <param name="PValue">The chance of so large a residual under a right model.</param>
/// <param name="Misfit">The size of the residual beyond noise, as a fraction of the signal.</param>
public sealed record GoodnessOfFit(double Chi2, double Dof, double PValue, double Misfit);

/// <summary>A change of the parameters during the run.</summary>
/// <param name="DetectedAt">The number of shots when the alarm was raised.</param>
/// <param name="ChangedAt">About how many shots came before the change.</param>
/// <param name="Parameters">The names of those that moved.</param>
public sealed record DriftAlarm(long DetectedAt, long ChangedAt, IReadOnlyList<string> Parameters);

/// <summary>An immutable estimate with its errors. It holds no NaN or infinity: what is undefined is null.</summary>
public sealed record Estimate
{
    /// <summary>The estimator that gave it.</summary>
    public required EstimatorKind Estimator { get; init; }

    /// <summary>The shots behind it; an averaged row counts as that many.</summary>
    public required long Shots { get; init; }

    /// <summary>Whether it is safe to act on: no warning that stands says otherwise.</summary>
    public bool Usable => Parameters[0].Value is not null && !Warnings.Any(warning => warning.Blocking);

    /// <summary>What may be wrong with it.</summary>
    public required IReadOnlyList<EstimateWarning> Warnings { get; init; }

    /// <summary>The parameters, in the model's order.</summary>
    public required IReadOnlyList<ParameterEstimate> Parameters { get; init; }

    /// <summary>The model's <c>[derived]</c> quantities, in its order.</summary>
    public IReadOnlyList<ParameterEstimate> Derived { get; init; } = [];

    /// <summary>The shots that the likelihood left out as glitches. They are not among <see cref="Shots"/>.</summary>
    public long WildShots { get; init; }

    /// <summary>The covariance of sqrt(shots) times the estimate, by rows.</summary>
    public IReadOnlyList<IReadOnlyList<double>>? VHat { get; init; }

    /// <summary>The covariance of the estimate: V-hat / shots, and whatever widens the errors.</summary>
    public IReadOnlyList<IReadOnlyList<double>>? Covariance { get; init; }

    /// <summary>Where the covariance of one shot comes from.</summary>
    public CovarianceSource CovarianceSource { get; init; }

    /// <summary>The level of the intervals.</summary>
    public double Confidence { get; init; }

    /// <summary>The latest goodness-of-fit test.</summary>
    public GoodnessOfFit? Fit { get; init; }

    /// <summary>The run's most recent drift alarms, oldest first.</summary>
    public IReadOnlyList<DriftAlarm> DriftAlarms { get; init; } = [];

    /// <summary>The parameter or derived quantity of that name.</summary>
    public ParameterEstimate this[string name] =>
        Parameters.Concat(Derived).FirstOrDefault(parameter => parameter.Name == name)
        ?? throw new KeyNotFoundException(
            $"There is no parameter '{name}', only {string.Join(", ", Parameters.Concat(Derived).Select(p => p.Name))}.");

    /// <summary>Whether the warning with this code stands.</summary>
    public bool Has(string code) => Warnings.Any(warning => warning.Code == code);
}
