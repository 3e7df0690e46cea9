using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>What the filter needs of one setting at any parameters. For one thread.</summary>
internal sealed class FilterEquations(MonitoredSystem system, RecordFormat record)
{
    private readonly ScalarEvaluator _evaluator = system.Coefficients.CreateEvaluator();

    public MonitoredSystem Full => system;

    public RecordFormat Record => record;

    public ReducedSystem Reduced { get; } = new(system, StateUse.Filter);

    public PieceTable Timeline { get; } = new(system, record);

    public int Parameters => system.Coefficients.Parameters;

    public int Size => Reduced.Size;

    public bool FitsGain { get; } = system.Columns.Any(column => system.IsFitted(column.Gain));

    public bool FitsOffset { get; } = system.Columns.Any(column => system.IsFitted(column.Offset));

    /// <summary>The coefficients as a jet: [0][slot] is the value, and [1 + a][slot] its derivative by parameter a.</summary>
    /// <exception cref="ModelException">A coefficient or its derivative is undefined.</exception>
    public double[][] Jet(double[] theta, double time)
    {
        double[] values = new double[system.Coefficients.Slots], gradients = new double[values.Length * Parameters];
        double[] Slopes(int a) => [.. values.Select((_, slot) => gradients[(slot * Parameters) + a])];
        return _evaluator.Evaluate(theta, time, values, gradients)
            ? [values, .. Enumerable.Range(0, Parameters).Select(Slopes)]
            : throw new ModelException("the model or its derivative is undefined there. Narrow the bounds.");
    }

    /// <summary>The rate of everything that happens in a piece, and a bound on its squared signal.</summary>
    public (double Rate, double Signal) Rates(Stretch piece, double[] theta, double featureTime)
    {
        double Norm(MapEntry[] map, double[] slots) => Reduced.Matrix(map, slots).Norm();
        double Rate(double[] slots) => Math.Max(Norm(Reduced.Generator, slots), SignalRate(slots));
        if (!system.VariesSmoothly)
        {
            double[] slots = Jet(theta, piece.Middle)[0];
            return (Rate(slots), SignalRate(slots));
        }

        // A changing generator is as fast as the root of its slope.
        double[][] values = [.. Timeline.Probes(piece, featureTime).Select(time => Jet(theta, time)[0])];
        var (size, slope, bend) = DriveScan.Extremes(values, piece.Length);
        double Change(double[] slots) =>
            Norm(Reduced.Generator, slots) + (Math.Sqrt(SignalRate(size)) * Reduced.SignalMaps.Sum(map => Norm(map, slots)));
        double rate = Math.Max(Rate(size), 2 * Math.Max(Math.Sqrt(Change(slope)), Math.Cbrt(Change(bend))));
        return (rate, Math.Max(SignalRate(size), values.Max(SignalRate)));
    }

    // A bound on the sum of the columns' squared signals: 4 |c|^2 for each channel.
    private double SignalRate(double[] slots) => system.Columns.GroupBy(column => column.Channel)
        .Sum(channel => channel.Max(column => 4 * SquaredNorm(column.Operator, slots)));

    // The largest absolute row sum times the largest column sum.
    private double SquaredNorm(Term<OperatorEntry[]>[] terms, double[] slots)
    {
        var entries = terms.SelectMany(term => term.Value.Select(entry => entry with { Value = slots[term.Slot] * entry.Value }));
        double[] rows = new double[system.Dimension], columns = new double[system.Dimension];
        foreach (var (place, value) in entries.AggregateBy(e => (e.Row, e.Column), Complex.Zero, (sum, e) => sum + e.Value))
        {
            rows[place.Row] += value.Magnitude;
            columns[place.Column] += value.Magnitude;
        }

        return rows.Max() * columns.Max();
    }
}
