using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Simulation;

namespace OnlineSme.Likelihood;

/// <summary>
/// One setting's equations on those elements of rho that can both leave zero and reach the trace.
/// </summary>
/// <remarks>
/// Coefficients come as a jet: jet[0][slot] is the value, and jet[1 + a][slot] its derivative by parameter a.
/// </remarks>
internal sealed class ReducedSystem
{
    private readonly int[] _place;
    private readonly ScalarEvaluator _evaluator;

    public ReducedSystem(Model model, int setting)
    {
        (Full, Record, Parameters) = (model.Systems[setting], model.Record, model.Parameters.Count);
        _evaluator = Full.Coefficients.CreateEvaluator();
        _place = Places(Full);
        Size = _place.Max() + 1;
        Diagonal = [.. Enumerable.Range(0, Full.Dimension).Select(i => _place[i * (Full.Dimension + 1)]).Where(i => i >= 0)];
        Timeline = new Timeline(Full, Record);
        FitsGain = Full.Columns.Any(column => IsFitted(column.Gain));
        FitsOffset = Full.Columns.Any(column => IsFitted(column.Offset));
    }

    public MonitoredSystem Full { get; }

    public RecordFormat Record { get; }

    public Timeline Timeline { get; }

    public int Parameters { get; }

    public int Size { get; }

    /// <summary>The elements that add up to the trace.</summary>
    public int[] Diagonal { get; }

    public bool FitsGain { get; }

    public bool FitsOffset { get; }

    /// <summary>For each element of the full state, its index in the reduced one, or -1.</summary>
    public static int[] Places(MonitoredSystem system) => StateSubspace.Places(
        system, conditioned: true, observed: Enumerable.Range(0, system.Dimension).Select(i => i * (system.Dimension + 1)));

    /// <exception cref="ModelException">A coefficient or its derivative is undefined.</exception>
    public double[][] Jet(double[] theta, double time)
    {
        int slots = Full.Coefficients.Slots;
        var jet = new double[1 + Parameters][];
        var gradients = new double[slots * Parameters];
        if (!_evaluator.Evaluate(theta, time, jet[0] = new double[slots], gradients))
        {
            throw new ModelException("the model or its derivative is undefined there. Narrow the bounds.");
        }

        for (int a = 0; a < Parameters; a++)
        {
            jet[1 + a] = new double[slots];
            for (int slot = 0; slot < slots; slot++)
            {
                jet[1 + a][slot] = gradients[(slot * Parameters) + a];
            }
        }

        return jet;
    }

    public SparseMatrix Matrix(Term<SparseMatrix>[] terms, double[] coefficients) => SparseMatrix.FromEntries(Size,
        from term in terms
        where coefficients[term.Slot] != 0
        from e in term.Value.Entries()
        where _place[e.Row] >= 0 && _place[e.Column] >= 0
        select (_place[e.Row], _place[e.Column], coefficients[term.Slot] * e.Value));

    public void InitialState(double[] coefficients, Span<double> state)
    {
        foreach (var term in Full.InitialState)
        {
            for (int i = 0; i < _place.Length; i++)
            {
                if (_place[i] >= 0)
                {
                    state[_place[i]] += coefficients[term.Slot] * term.Value[i];
                }
            }
        }
    }

    /// <summary>A bound on the sum of the columns' squared signals: 4 |c|^2 for each channel.</summary>
    public double SignalRate(double[] values)
    {
        var channels = new double[Full.Channels.Length];
        foreach (var column in Full.Columns)
        {
            var c = new System.Numerics.Complex[Full.StateSize];
            foreach (var term in column.Operator)
            {
                foreach (var e in term.Value)
                {
                    c[(e.Row * Full.Dimension) + e.Column] += values[term.Slot] * e.Value;
                }
            }

            double[] rows = new double[Full.Dimension], columns = new double[Full.Dimension];
            for (int e = 0; e < c.Length; e++)
            {
                rows[e / Full.Dimension] += c[e].Magnitude;
                columns[e % Full.Dimension] += c[e].Magnitude;
            }

            channels[column.Channel] = Math.Max(channels[column.Channel], 4 * rows.Max() * columns.Max());
        }

        return channels.Sum();
    }

    /// <summary>The largest absolute row sum.</summary>
    public static double Norm(SparseMatrix matrix)
    {
        double norm = 0;
        for (int row = 0; row < matrix.Size; row++)
        {
            var values = matrix.Values.AsSpan(matrix.RowStarts[row]..matrix.RowStarts[row + 1]);
            norm = Math.Max(norm, System.Numerics.Tensors.TensorPrimitives.SumOfMagnitudes<double>(values));
        }

        return norm;
    }

    private bool IsFitted(int slot) => Enumerable.Range(0, Parameters).Any(a => Full.Coefficients.DependsOn(slot, a));
}
