namespace OnlineSme.Models;

/// <summary>A reported quantity at one point.</summary>
/// <param name="Value">NaN where it is undefined.</param>
/// <param name="Slopes">Its derivative by each parameter, in their own units.</param>
internal readonly record struct Linearised(double Value, double[] Slopes)
{
    /// <summary>How far it moves with a step of the parameters.</summary>
    public double Along(ReadOnlySpan<double> step) => TensorPrimitives.Dot(Slopes, step);
}

/// <summary>All that a model reports, numbered: its parameters, and then its derived quantities. Immutable.</summary>
/// <remarks>A quantity is wanted unless it is a nuisance parameter. Only wanted ones decide if an estimate is usable.</remarks>
internal sealed class Quantities
{
    private readonly IReadOnlyList<Parameter> _parameters;
    private readonly ScalarProgram? _formulas;

    /// <param name="parameters">The unknowns.</param>
    /// <param name="derived">The names and units of the derived quantities.</param>
    /// <param name="formulas">One slot for each of these, if there are any.</param>
    public Quantities(IReadOnlyList<Parameter> parameters, IReadOnlyList<DerivedQuantity> derived, ScalarProgram? formulas)
    {
        _parameters = parameters;
        _formulas = formulas?.WithParameters(parameters.Count);
        Names = [.. parameters.Select(parameter => parameter.Name), .. derived.Select(quantity => quantity.Name)];
        Units = [.. parameters.Select(parameter => parameter.Unit), .. derived.Select(quantity => quantity.Unit)];
        Wanted = [.. Enumerable.Range(0, Count).Where(q => q >= parameters.Count || !parameters[q].Nuisance)];
        Matters = [.. parameters.Select((_, a) => Wanted.Any(q => DependsOn(q, a)))];
    }

    public int Count => Names.Length;

    public string[] Names { get; }

    public string[] Units { get; }

    /// <summary>The numbers of the wanted quantities.</summary>
    public int[] Wanted { get; }

    /// <summary>For each parameter, whether a wanted quantity depends on it.</summary>
    public bool[] Matters { get; }

    public bool DependsOn(int quantity, int parameter) =>
        quantity < _parameters.Count ? quantity == parameter : _formulas!.DependsOn(quantity - _parameters.Count, parameter);

    /// <summary>Every quantity's value; NaN where it is undefined.</summary>
    public double[] Values(double[] theta)
    {
        var derived = new double[Count - theta.Length];
        _formulas?.CreateEvaluator().Evaluate(theta, 0, derived);
        return [.. theta, .. derived.Select(Finite)];
    }

    /// <summary>Every quantity, with its exact derivatives.</summary>
    public Linearised[] At(double[] theta)
    {
        int p = theta.Length;
        double[] values = new double[Count - p], slopes = new double[values.Length * p];
        _formulas?.CreateEvaluator().Evaluate(theta, 0, values, slopes);
        var all = new Linearised[Count];
        for (int q = 0; q < p; q++)
        {
            all[q] = new(theta[q], new double[p]);
            all[q].Slopes[q] = 1;
        }

        for (int d = 0; d < values.Length; d++)
        {
            all[p + d] = new(Finite(values[d]), slopes[(d * p)..((d + 1) * p)]);
        }

        return all;
    }

    private static double Finite(double value) => double.IsFinite(value) ? value : double.NaN;
}
