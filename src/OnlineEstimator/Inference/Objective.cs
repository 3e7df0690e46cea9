namespace OnlineSme.Inference;

/// <summary>A point of the box, with the quadratic per shot that an objective last gave there.</summary>
internal abstract class BoxPoint(int parameters) : Quadratic(parameters)
{
    /// <summary>The point, in unit coordinates.</summary>
    public double[] X { get; } = new double[parameters];

    /// <summary>Minus the objective, up to a constant.</summary>
    public double Cost { get; set; }

    /// <summary>Information up to this is rounding.</summary>
    public double Negligible { get; set; }

    /// <summary>Whether the model has been evaluated since the last move.</summary>
    public abstract bool IsEvaluated { get; }

    public virtual void MoveTo(ReadOnlySpan<double> x) => x.CopyTo(X);
}

/// <summary>Half a sum of squared residuals per shot, as a function over the box, with the starts for its search.</summary>
/// <typeparam name="TPoint">What it keeps of a point.</typeparam>
/// <typeparam name="TData">The statistics that it fits.</typeparam>
internal interface IObjective<TPoint, in TData>
    where TPoint : BoxPoint
{
    ParameterBox Box { get; }

    /// <summary>Those that count beside the shots, if any.</summary>
    Priors? Priors { get; }

    /// <summary>The parameters that are more than gains and offsets.</summary>
    IEnumerable<int> DynamicParameters { get; }

    /// <summary>Roughly the nanoseconds that the model takes at one point, without derivatives.</summary>
    double WorkPerPoint { get; }

    /// <summary>How many residuals there are.</summary>
    int Length { get; }

    TPoint NewPoint();

    /// <summary>Fills the point's cost, score and information. False where the model is undefined.</summary>
    bool Measure(TPoint point, TData data);

    /// <summary>The variance of one shot's noise over the number of shots, as far as it is known without a fit.</summary>
    double Variance(TData data);

    /// <summary>Up to so many well-separated starts, the most promising first, in unit coordinates.</summary>
    List<double[]> Peaks(TData data, int count);
}

/// <summary>An objective's maximum, as the checks that all kinds of statistics share read it.</summary>
internal interface IMaximum
{
    Model Model { get; }

    ParameterBox Box { get; }

    Priors? Priors { get; }

    BoxPoint Point { get; }

    Sandwich Sandwich { get; }

    long Shots { get; }

    /// <summary>The same objective elsewhere, valid until the next call. Null where the model is undefined.</summary>
    BoxPoint? Measure(double[] x);
}
