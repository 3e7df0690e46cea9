namespace OnlineSme.Detection;

/// <summary>
/// The detector's one-pole filter, tau df = dY - f dt, whose output f starts from 0 at t = 0. The mean record integrates this
/// equation; the covariance and the simulator use its solution, f(t) = Decay(t) f(0) + integral of Decay(t - s) dY(s) / tau.
/// </summary>
/// <param name="Tau">The response time; 0 turns the filter off.</param>
internal readonly record struct LowPass(double Tau)
{
    public bool IsOn => Tau > 0;

    /// <summary>tau df / dt as entries of a linear system, given those whose sum is dY / dt and the row that holds f.</summary>
    public static MapEntry[] Equation(IEnumerable<MapEntry> signal, int output) =>
        [.. signal.Select(entry => entry with { Row = output }), new(output, output, MapEntry.Constant, -1)];

    /// <summary>The share of the output that is left after a time.</summary>
    public double Decay(double time) => Math.Exp(-time / Tau);

    /// <summary>What the output gains from an increment dY of 1 that is spread evenly over a time.</summary>
    public double Uptake(double time) => Rise(time) / time;

    /// <summary>The covariance of the output's gain over a time with that time's Wiener increment.</summary>
    public double Rise(double time) => time / Tau is var x and < 1e-4 ? x * (1 - (x / 2) + (x * x / 6)) : 1 - Decay(time);

    /// <summary>The variance that white noise adds to the output over a time.</summary>
    public double Variance(double time) => Rise(2 * time) / (2 * Tau);

    /// <summary>The share of that variance which the time's whole increment does not determine.</summary>
    public double Unexplained(double time) =>
        time / Tau is var x && x < 1e-3 ? x * x / 12 : 1 - (Math.Tanh(x / 2) / (x / 2));

    /// <summary>Filters, in place, the means of an input over consecutive slices of time.</summary>
    public void Smooth(Span<double> values, double width)
    {
        double left = Decay(width), held = 0, passed = 1 - (Tau * Uptake(width));
        foreach (ref double value in values)
        {
            double input = value;
            value = double.Lerp(held, input, passed);
            held = double.Lerp(input, held, left);
        }
    }

    /// <summary>A bin's filtered dY, as weights on its own dY and on the output at its start and its end.</summary>
    public (double Increment, double Start, double End) Weights(RecordFormat record) => record.Timing switch
    {
        // What leaves the filter is what entered, less the rise in what it holds.
        RecordTiming.Average => (1, Tau, -Tau),
        RecordTiming.Start => (0, record.Dt, 0),
        _ => (0, 0, record.Dt),
    };
}
