using OnlineSme.Dynamics;

namespace OnlineSme.Sweeps;

/// <summary>Chooses points one after another, each to shrink the targets' variances most, given all before it.</summary>
/// <remarks>
/// With the information M of the shots so far, m more at a point with slopes g take (c M^-1 g)^2 / (1 / m + g M^-1 g) off the
/// variance c M^-1 c. Repeating the best such step converges to the optimal design (Wynn's algorithm). Several targets count by
/// the share that each loses. The noise is taken as the same at all points.
/// </remarks>
internal sealed class GreedyDesign
{
    private readonly SweepValues _values;
    private readonly double[][] _targets;
    private readonly SmallMatrix _information;
    private readonly PseudoInverse _inverse;

    /// <param name="values">The model at the candidates.</param>
    /// <param name="information">M, in unit coordinates.</param>
    /// <param name="targets">Each one's slopes c.</param>
    public GreedyDesign(SweepValues values, SmallMatrix information, double[][] targets)
    {
        // A hundredth of a shot, spread over all candidates, gives a direction that is not yet seen a finite variance.
        const double Seed = 0.01;
        _values = values;
        _targets = targets;
        _information = new(information.Size, [.. information.Values]);
        _inverse = new(information.Size);
        for (int j = 0; j < values.Count; j++)
        {
            Add(j, Seed / values.Count);
        }
    }

    /// <summary>The slopes of some quantities in unit coordinates. Those that are undefined are left out.</summary>
    public static double[][] Targets(Model model, ParameterBox box, double[] theta, IEnumerable<int> quantities)
    {
        Linearised[] at = model.Quantities.At(theta);
        return [.. quantities.Select(q => at[q].Slopes.Zip(box.Widths, (slope, width) => slope * width).ToArray())
            .Where(slopes => Array.TrueForAll(slopes, double.IsFinite))];
    }

    public void Add(int point, double shots) =>
        SweepNoise.AddOuter(_information.Values, shots, _values[point][1..], SweepNoise.Unit);

    /// <summary>The best candidate for so many more shots; -1 if none helps.</summary>
    public int Best(double shots, int except = -1)
    {
        SmallMatrix covariance = _inverse.Compute(_information).Inverse;
        double[] variances = Array.ConvertAll(_targets, target => covariance.Quadratic(target));
        var influence = new Complex[covariance.Size];
        (int Point, double Gain) best = (-1, 0);
        for (int j = 0; j < _values.Count; j++)
        {
            Span<Complex> slopes = _values[j][1..];
            SweepNoise.Influence(covariance, slopes, influence);
            double known = (1 / shots) + SweepNoise.Leverage(1, influence, slopes), gain = 0;
            for (int q = 0; q < _targets.Length; q++)
            {
                Complex pull = default;
                for (int a = 0; a < slopes.Length; a++)
                {
                    pull += influence[a].Times(_targets[q][a]);
                }

                gain += variances[q] > 0 ? Noise.Dot(pull, pull) / (variances[q] * known) : 0;
            }

            best = gain > best.Gain && j != except ? (j, gain) : best;
        }

        return best.Point;
    }
}
