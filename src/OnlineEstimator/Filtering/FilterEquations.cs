using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>What the filter needs of one setting at any parameters. For one thread.</summary>
internal sealed class FilterEquations(MonitoredSystem system, RecordFormat record)
{
    private readonly StepEvaluator _evaluator = new(system.Coefficients);

    public MonitoredSystem Full => system;

    /// <summary>The record as it is delivered.</summary>
    public RecordFormat Record => record;

    public ReducedSystem Reduced { get; } = new(system, StateUse.Filter);

    /// <summary>That of the delivered record.</summary>
    public PieceTable Timeline => field ??= new(system, record);

    public int Parameters => system.Coefficients.Parameters;

    public int Size => Reduced.Size;

    public int Columns => system.Columns.Length;

    public bool FitsGain { get; } = system.Columns.Any(column => system.IsFitted(column.Gain));

    public bool FitsOffset { get; } = system.Columns.Any(column => system.IsFitted(column.Offset));

    /// <summary>The coefficients as a jet: [0][slot] is the value, and [1 + a][slot] its derivative by parameter a.</summary>
    /// <exception cref="ModelException">A coefficient or its derivative is undefined.</exception>
    public double[][] Jet(double[] theta, double time, (double From, double To) step = default)
    {
        double[] values = new double[system.Coefficients.Slots], gradients = new double[values.Length * Parameters];
        double[] Slopes(int a) => [.. values.Select((_, slot) => gradients[(slot * Parameters) + a])];
        return _evaluator.Evaluate(theta, time, step, values, gradients)
            ? [values, .. Enumerable.Range(0, Parameters).Select(Slopes)]
            : throw new ModelException("the model or its derivative is undefined there. Narrow the bounds.");
    }
}
