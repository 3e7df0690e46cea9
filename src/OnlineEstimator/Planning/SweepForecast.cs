using OnlineSme.Dynamics;
using OnlineSme.Inference;
using OnlineSme.Simulation;
using OnlineSme.Sweeps;

namespace OnlineSme.Planning;

/// <summary>
/// The errors that a sweep will give at known parameters, evenly spread or at its best, from the model's own noise.
/// </summary>
/// <remarks>V = I^-1 Sigma I^-1, with I = sum_j w_j G_j G_j^T and Sigma = sum_j w_j G_j C_j G_j^T for the shares w_j.</remarks>
internal sealed class SweepForecast
{
    private const int DesignSteps = 400;

    private readonly ParameterBox _box;
    private readonly SweepValues _values;
    private readonly Noise[] _noise;

    /// <param name="model">A model with a readout.</param>
    /// <param name="theta">The parameters.</param>
    /// <param name="points">Each a setting's index, and then the controls.</param>
    /// <param name="stop">Ends the work.</param>
    /// <exception cref="ArgumentException">The model is undefined there.</exception>
    public SweepForecast(Model model, double[] theta, IReadOnlyList<double[]> points, CancellationToken stop)
    {
        Model = model;
        Theta = theta;
        _box = new(model.Parameters);
        _values = new(_box.Count);
        points.ToList().ForEach(point => Points.Add(point));
        ReadoutModel[] settings = [.. model.Readouts.Select(readout => new ReadoutModel(readout, _box))];
        if (!new SweepMean(new(settings, Points)).Evaluate(_box.ToUnit(theta), _values))
        {
            throw new ArgumentException("The model is undefined at these parameters, for some of the controls.");
        }

        _noise = [.. Enumerable.Range(0, Points.Count).Select(j =>
        {
            stop.ThrowIfCancellationRequested();
            var outcomes = Outcomes.At(settings[Points.Setting(j)], _box.Inside(theta), Points.Controls(j).ToArray());
            double added = outcomes.Noise * outcomes.Noise;
            return outcomes.Levels.Zip(outcomes.Chances).Aggregate(
                new Noise(added, 0, model.Columns.Count == 2 ? added : 0),
                (sum, each) => sum + (each.Second * Noise.Of(each.First - _values[j][0])));
        })];
        Even = [.. _noise.Select(_ => 1.0 / Points.Count)];
    }

    public Model Model { get; }

    public double[] Theta { get; }

    public PointTable Points { get; } = new();

    /// <summary>The shares of an even sweep.</summary>
    public double[] Even { get; }

    /// <summary>The shares that suggestions tend to, for some quantities. A tenth stays evenly spread.</summary>
    public double[] Best(int[] quantities)
    {
        double[] shares = [.. Even.Select(share => Suggester.EvenShare * share)];
        var design = new GreedyDesign(
            _values, Quadratic(shares).Information, GreedyDesign.Targets(Model, _box, Theta, quantities));
        for (int step = 0; step < DesignSteps; step++)
        {
            double share = (1 - Suggester.EvenShare) / DesignSteps;
            if (design.Best(share) is not (>= 0 and int j))
            {
                return Even;
            }

            design.Add(j, share);
            shares[j] += share;
        }

        return shares;
    }

    /// <summary>
    /// N times each quantity's variance after so many shots, which matters only to priors; NaN if it is undetermined.
    /// </summary>
    public double[] Variances(double[] shares, long shots)
    {
        Sandwich sandwich = SandwichOf(shares, shots);
        double[][] nulls = sandwich.NullDirections(_box);
        SmallMatrix v = sandwich.VHat.Scaled(_box.Widths);
        return [.. Model.Quantities.At(Theta)
            .Select(each => Sandwich.Determines(nulls, each.Slopes) ? v.Quadratic(each.Slopes) : double.NaN)];
    }

    /// <summary>V itself, by rows; null if it is singular.</summary>
    public double[][]? V(double[] shares, long shots) =>
        SandwichOf(shares, shots) is { Bread.Nullity: 0 } sandwich ? sandwich.VHat.Scaled(_box.Widths).ToRows() : null;

    /// <summary>For each direction that an even sweep leaves open, what does not change its results.</summary>
    public IEnumerable<string> Undetermined(long shots) => Phrases.NullDirections(_box, SandwichOf(Even, shots).Bread);

    private Sandwich SandwichOf(double[] shares, long shots)
    {
        Quadratic quadratic = Quadratic(shares);
        var priors = new Priors(_box);
        Array.Fill(priors.Weights, shares.Zip(_noise, (share, noise) => share * noise.Trace).Sum() / Model.Columns.Count);
        priors.AddTo(quadratic, _box.ToUnit(Theta), shots);
        priors.AddToScatter(quadratic.Scatter, shots);
        double energy = shares.Select((share, j) => share * Noise.Of(_values[j][0]).Trace).Sum();
        return new Sandwich(_box.Count).Compute(quadratic, 1e-24 * energy);
    }

    private Quadratic Quadratic(double[] shares)
    {
        var quadratic = new Quadratic(_box.Count);
        for (int j = 0; j < shares.Length; j++)
        {
            SweepNoise.AddOuter(quadratic.Information.Values, shares[j], _values[j][1..], SweepNoise.Unit);
            SweepNoise.AddOuter(quadratic.Scatter.Values, shares[j], _values[j][1..], _noise[j]);
        }

        return quadratic;
    }
}
