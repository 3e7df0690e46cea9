using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>What a review found. It stands until the next one.</summary>
internal sealed record Findings
{
    /// <summary>The rows and shots that it saw. The checks mean little until the rows are enough.</summary>
    public SampleSizes Sizes { get; init; }

    public IReadOnlyList<EstimateWarning> Warnings { get; init; } = [];

    public GoodnessOfFit? Fit { get; init; }

    public ModelFindings Model { get; init; } = new();

    /// <summary>Set while shots are correlated.</summary>
    public Widening? Widening { get; init; }

    /// <summary>The degrees of freedom of a measured noise level that scales the model's covariance.</summary>
    public double NoiseDof { get; init; } = double.PositiveInfinity;

    /// <summary>Whether a setting needs the model's covariance, and it could not be worked out.</summary>
    public bool CovarianceMissing { get; init; }

    /// <summary>The value of shots times cost above which the fit has turned worse than it was.</summary>
    public double CostLimit { get; init; } = double.PositiveInfinity;
}
