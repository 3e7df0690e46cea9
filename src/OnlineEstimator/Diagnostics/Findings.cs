namespace OnlineSme.Diagnostics;

/// <summary>What a review found. It stands until the next one.</summary>
internal sealed record Findings
{
    public static Findings None { get; } = new();

    public IReadOnlyList<EstimateWarning> Warnings { get; init; } = [];

    public GoodnessOfFit? Fit { get; init; }

    /// <summary>Set while shots are correlated.</summary>
    public Widening? Widening { get; init; }

    /// <summary>The degrees of freedom of a measured noise level that scales the model's covariance.</summary>
    public double NoiseDof { get; init; } = double.PositiveInfinity;

    /// <summary>Whether a setting needs the model's covariance, and it could not be worked out.</summary>
    public bool CovarianceMissing { get; init; }

    /// <summary>The rows of the smallest sandwich then. The checks mean little until that is enough.</summary>
    public long FewestRows { get; init; }

    /// <summary>The value of shots times cost above which the fit has turned worse than it was.</summary>
    public double CostLimit { get; init; } = double.PositiveInfinity;
}

/// <summary>How much larger each parameter's variance is than independent shots would make it.</summary>
/// <param name="Factors">One for each parameter, at least 1.</param>
/// <param name="Dof">The degrees of freedom of these factors.</param>
internal sealed record Widening(double[] Factors, double Dof);
