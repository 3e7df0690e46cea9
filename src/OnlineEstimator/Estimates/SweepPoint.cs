namespace OnlineSme;

/// <summary>A setting and a value for each control: where a shot is taken.</summary>
/// <param name="Setting">The setting's name.</param>
/// <param name="Controls">In the order of the model's controls.</param>
public sealed record SweepPoint(string Setting, IReadOnlyList<double> Controls);

/// <summary>One column's mean results in one setting of a sweep, beside the fit. Values are in the delivered units.</summary>
/// <param name="Setting">The setting's name.</param>
/// <param name="Column">The column's name.</param>
/// <param name="Controls">
/// For each control, its value at each point. Points ascend by the first, then the second, and so on.
/// </param>
/// <param name="Shots">The shots at each point.</param>
/// <param name="Mean">Their mean.</param>
/// <param name="Fit">The model's expectation at the estimate.</param>
/// <param name="StandardError">
/// The standard error of each mean. With few rows, it rests mostly on the other points' noise.
/// </param>
public sealed record SweepTrace(
    string Setting, string Column, double[][] Controls, long[] Shots, double[] Mean, double[] Fit, double[] StandardError);
