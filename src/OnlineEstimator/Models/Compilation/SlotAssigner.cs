using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>Numbers the coefficients of each setting, and stores its matrices in the form that the solvers use.</summary>
internal sealed class SlotAssigner(ScalarGraph graph)
{
    private readonly OrderedDictionary<Real, int> slots = [];

    // Settings share the stored form of a matrix that they have in common.
    private readonly Dictionary<SymbolicMatrix, object> stored = [];

    /// <summary>Those of the last system, by slot.</summary>
    public IEnumerable<Real> Coefficients => slots.Keys;

    public MonitoredSystem Assign(SymbolicSystem system, int parameters, int controls = 0)
    {
        slots.Clear();
        var generator = Map(system.Generator);
        var state = Terms(system.InitialState, sizeof(double), entries => Vector(system.InitialState.Rows, entries));
        bool moving = system.Columns.Any(column => column.Offset.Node.DependsOnTime);
        var columns = Array.ConvertAll(system.Columns, column => new MonitoredColumn(
            Map(column.SignalMap),
            Slot(column.Gain),
            Slot(moving ? graph.Constant(0) : column.Offset),
            column.ResponseTime.IsZero ? null : Slot(column.ResponseTime))
        {
            Delay = column.Delay.IsZero ? null : Slot(column.Delay),
        });
        int smoothSlots = slots.Count;

        foreach (var (index, column) in system.Columns.Index())
        {
            columns[index] = columns[index] with
            {
                Channel = column.Channel,
                Efficiency = Slot(column.Efficiency),
                Operator = Operator(column.Operator),
            };
            if (!column.ResponseTime.IsConstant)
            {
                // Nothing reads this slot: it makes the model undefined where the filter's time constant is not positive.
                Slot(column.ResponseTime.Log());
            }
        }

        var hamiltonian = Operator(system.Hamiltonian);
        var dissipators = Array.ConvertAll(system.Dissipators, Operator);
        var channels = Array.ConvertAll(system.Channels, Operator);
        var program = new ScalarProgram(slots.Keys, parameters + controls, smoothSlots) { Controls = controls };
        return new()
        {
            Dimension = system.Hamiltonian.Rows,
            Coefficients = program,
            Generator = generator,
            Hamiltonian = hamiltonian,
            Dissipators = dissipators,
            Channels = channels,
            InitialState = state,
            Columns = columns,
            Converters = system.Converters,
            MovingOffsets = moving
                ? new([.. system.Converters.Select(each => system.Columns[each.Column].Offset)], parameters,
                    system.Converters.Length)
                : null,
            Edges = program.Edges(),
            VariesSmoothly = program.Tape.Any(step => step.Operation == Operation.Time),
        };
    }

    private static double[] Vector(int size, IEnumerable<Entry> entries)
    {
        var vector = new double[size];
        foreach (var entry in entries)
        {
            vector[entry.Row] += entry.Value;
        }

        return vector;
    }

    private int Slot(Real coefficient)
    {
        slots.TryAdd(coefficient, slots.Count);
        return slots[coefficient];
    }

    private Term<T>[] Terms<T>(SymbolicMatrix matrix, int bytesPerRow, Func<IEnumerable<Entry>, T> store)
    {
        if (stored.GetValueOrDefault(matrix) is not Stored<T>[] terms)
        {
            var groups = matrix.Terms().ToArray();
            graph.Budget.Spend(matrix.Entries.Length);
            graph.Budget.Store(groups.Length * (128 + ((long)bytesPerRow * matrix.Rows)));
            stored[matrix] = terms = Array.ConvertAll(groups, term => new Stored<T>(term.Key, store(term)));
        }

        graph.Budget.Spend(8 + terms.Length);
        graph.Budget.Store(32 + (16L * terms.Length));
        return Array.ConvertAll(terms, term => new Term<T>(Slot(new(1, term.Coefficient)), term.Value));
    }

    private Term<SparseMatrix>[] Map(SymbolicMatrix map) => Terms(map, sizeof(int), entries =>
        SparseMatrix.FromEntries(map.Rows, entries.Select(e => ((int)e.Row, (int)e.Column, e.Value))));

    private Term<OperatorEntry[]>[] Operator(SymbolicMatrix matrix) => Terms(matrix, 0, entries => entries
        .AggregateBy(e => (e.Row, e.Column), Complex.Zero, (sum, e) => sum + (e.Turns == 0 ? e.Value : new Complex(0, e.Value)))
        .OrderBy(element => element.Key)
        .Select(element => new OperatorEntry(element.Key.Row, element.Key.Column, element.Value))
        .ToArray());

    private sealed record Stored<T>(Node Coefficient, T Value);
}
