namespace OnlineSme;

/// <summary>One column's mean record in one setting, beside the fit. Values are in the units of the stored samples.</summary>
/// <param name="Setting">The setting's name.</param>
/// <param name="Column">The column's name.</param>
/// <param name="Shots">The shots in this setting.</param>
/// <param name="Times">The middle of each kept bin; for an envelope, of each block of samples.</param>
/// <param name="Mean">The mean of the shots.</param>
/// <param name="Fit">The model's expectation at the estimate.</param>
/// <param name="StandardError">The standard error of each mean.</param>
public sealed record MeanTrace(
    string Setting, string Column, long Shots, double[] Times, double[] Mean, double[] Fit, double[] StandardError)
{
    /// <summary>
    /// The channel's carrier, in cycles per time unit, or null for a trace of the samples themselves. With a carrier, the trace
    /// is one quadrature of the demodulated envelope, without the offset, and its times are the middles of blocks of samples.
    /// </summary>
    public double? Carrier { get; init; }
}

/// <summary>One row's score eta = G (x - mu) / dt at the current estimate.</summary>
/// <param name="Row">Its place among the run's accepted rows, from 0.</param>
/// <param name="Setting">The name of its setting.</param>
/// <param name="Averages">The shots that it is the mean of.</param>
/// <param name="Score">One value per parameter.</param>
public sealed record TrajectoryScore(long Row, string Setting, long Averages, double[] Score);
