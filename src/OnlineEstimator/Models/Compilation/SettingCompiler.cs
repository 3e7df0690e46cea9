using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>One column's equations before their coefficients have slots.</summary>
internal sealed record SymbolicColumn(
    int Channel,
    SymbolicMatrix Operator,
    SymbolicMatrix SignalMap,
    Real Efficiency,
    Real Gain,
    Real Offset,
    Real ResponseTime,
    Real Delay);

/// <summary>One setting's equations before their coefficients have slots.</summary>
internal sealed record SymbolicSystem(
    SymbolicMatrix Hamiltonian,
    SymbolicMatrix[] Dissipators,
    SymbolicMatrix[] Channels,
    SymbolicMatrix Generator,
    SymbolicMatrix InitialState,
    SymbolicColumn[] Columns,
    Converter[] Converters);

/// <summary>Evaluates and checks the system and channels of a model file, for one setting after another.</summary>
internal sealed class SettingCompiler(ModelFile file, RecordFormat record, Sampler sampler, Scope scope)
{
    // Most expressions have the same value in every setting, and need checking once.
    private readonly Dictionary<Expression, (SymbolicMatrix Value, int Dimension, object Result)> done = [];
    private readonly Dictionary<(SymbolicMatrix, ComplexScalar), (SymbolicMatrix Operator, SymbolicMatrix Map)> signals = [];
    private readonly SlotAssigner assigner = new(sampler.Graph);
    private readonly Converter[] converters = Converter.Of(file.Channels.Select(channel => channel.Path));
    private readonly SpreadCompiler spreads = new(file, sampler, OptionTables.End(record));
    private int dimension;

    private ScalarGraph Graph => sampler.Graph;

    public MonitoredSystem Compile(Setting setting) => Compile(setting, channels => [.. channels.SelectMany(Columns)]);

    public Readout CompileReadout(Setting setting, ReadoutTable table)
    {
        Real[] factors = [];
        MonitoredSystem system = Compile(setting, _ =>
        {
            const string What = "readout operator";
            var measured = Check(table.Operator, What, x => Checks.Hamiltonian(sampler, Operator(Timeless(x), What), What));
            var terms = measured.Terms().ToArray();
            factors = [.. terms.Select(term => new Real(1, term.Key))];
            return terms.Length == 0 ? throw table.Operator.Place.Error($"expected an operator to measure, found 0")
                : table.Operator.Place.Blame(() => Array.ConvertAll(terms, ColumnOf));
        });
        var time = Check(table.Time, "time", x => RealScalar(x, "time"));
        var gain = Check(table.Gain, "gain", x => Level(x, "gain", table.Heterodyne));
        var offset = Check(table.Offset, "offset", x => Level(x, "offset", table.Heterodyne));
        var noise = Check(table.Noise, "noise", x => RealScalar(x, "noise", 0));
        if (gain.Re.IsZero && gain.Im.IsZero)
        {
            throw table.Gain.Place.Error($"expected a gain other than zero");
        }

        Real[] slots = [time, gain.Re, gain.Im, offset.Re, offset.Im, .. factors, noise];
        var detector = new ScalarProgram(slots, sampler.Parameters.Count, slots.Length - 1) { Controls = file.Controls.Count };
        return new(system, detector, OptionTables.End(record));
    }

    private MonitoredSystem Compile(Setting setting, Func<SymbolicMatrix[], SymbolicColumn[]> measure)
    {
        scope.Enter(setting, spreads.Enter(setting));
        dimension = scope.Evaluate(file.InitialState).Rows;
        var state = Check(file.InitialState, "initial state", x => Superoperator.Coordinates(Checks.State(sampler, Timeless(x))));
        var hamiltonian = Check(file.Hamiltonian, "Hamiltonian", x => Checks.Hamiltonian(sampler, Operator(x, "Hamiltonian")));
        Expression[] sources = [.. file.Dissipators, .. file.Channels.Select(channel => channel.Operator)];
        var jumps = Array.ConvertAll(sources, source => Check(source, "jump operator", x => Operator(x, "jump operator")));
        var (dissipators, channels) = (jumps[..file.Dissipators.Count], jumps[file.Dissipators.Count..]);

        var generator = new Superoperator(Graph, dimension);
        file.Hamiltonian.Place.Blame(() => generator.AddHamiltonian(hamiltonian));
        foreach (var (source, jump) in sources.Zip(jumps))
        {
            source.Place.Blame(() => generator.AddDissipator(jump));
        }

        SymbolicColumn[] columns = measure(channels);
        return file.Hamiltonian.Place.Blame(() =>
        {
            var symbolic = new SymbolicSystem(hamiltonian, dissipators, channels, generator.Build(), state, columns, converters);
            var system = assigner.Assign(symbolic, file.Parameters.Count, file.Controls.Count);
            sampler.RequireDefined(system.Coefficients, "the model as a whole");
            return system with { Spread = spreads.Of(symbolic, assigner.Coefficients) };
        });
    }

    private static SymbolicMatrix Timeless(SymbolicMatrix x) => x.DependsOnTime
        ? throw new ModelFault(
            $"found t or box(...) in this value; only the Hamiltonian, the jump operators and offsets may depend on time")
        : x;

    private static SymbolicMatrix Scalar(SymbolicMatrix x, string what) =>
        x.IsScalar ? x : throw new ModelFault($"expected a scalar {what}, found {x.Kind}");

    private SymbolicColumn[] Columns(SymbolicMatrix jump, int index)
    {
        var channel = file.Channels[index];
        var efficiency = Check(channel.Efficiency, "efficiency", x => RealScalar(x, "efficiency", 0, 1));
        var phase = Check(channel.Phase, "phase", x => RealScalar(x, "phase"));
        var gain = Check(channel.Gain, "gain", x => Gain(x, channel.Path.Calibrate));
        var responseTime = Check(channel.ResponseTime, "response_time", ResponseTime);
        var delay = Check(channel.Delay, "delay", Delay);
        var offset = Check(channel.Offset, "offset", x => Offset(x, channel.Heterodyne));
        return channel.Operator.Place.Blame<SymbolicColumn[]>(() =>
        {
            var (cos, sin) = (phase.Cos(), phase.Sin());
            return channel.Path.Quadratures == 2
                ? [Column(0.5 * efficiency, new(cos, -sin), offset.Re), Column(0.5 * efficiency, new(-sin, -cos), offset.Im)]
                : [Column(efficiency, new(cos, -sin), offset.Re)];
        });

        SymbolicColumn Column(Real share, ComplexScalar rotation, Real level)
        {
            var (c, map) = Signal(jump, rotation * share.Sqrt());
            return new(index, c, map, share, gain, level, responseTime, delay);
        }
    }

    // With c = O_k / 2, the signal Tr[c rho + rho c^+] is the mean of O_k.
    private SymbolicColumn ColumnOf(IEnumerable<Entry> term)
    {
        var part = new SymbolicMatrix(Graph, dimension, dimension, [.. term.Select(e => e with { Coefficient = Graph.One })]);
        var (c, map) = Signal(part, Graph.Constant(0.5));
        Real one = Graph.Constant(1), none = Graph.Constant(0);
        return new(0, c, map, one, one, none, none, none);
    }

    private ComplexScalar Level(SymbolicMatrix x, string what, bool heterodyne) =>
        heterodyne ? Timeless(Scalar(x, what)).Trace() : RealScalar(x, $"homodyne {what}");

    private (SymbolicMatrix Operator, SymbolicMatrix Map) Signal(SymbolicMatrix jump, ComplexScalar factor)
    {
        if (!signals.TryGetValue((jump, factor), out var signal))
        {
            var (c, map) = (jump.Times(factor), new Superoperator(Graph, dimension));
            map.AddSignal(c);
            signals[(jump, factor)] = signal = (c, map.Build());
        }

        return signal;
    }

    private T Check<T>(Expression expression, string what, Func<SymbolicMatrix, T> check)
        where T : notnull
    {
        var value = scope.Evaluate(expression);
        if (!done.TryGetValue(expression, out var last) || last.Value != value || last.Dimension != dimension)
        {
            done[expression] = last = (value, dimension, expression.Place.Blame(() =>
            {
                sampler.RequireDefined(sampler.Program(value), $"the {what}");
                return check(value);
            }));
        }

        return (T)last.Result;
    }

    // A bare 0 stands for no operator, which lets a setting switch one off.
    private SymbolicMatrix Operator(SymbolicMatrix x, string what) =>
        x.IsOperator && x.Rows == dimension ? x
        : x is { IsScalar: true, Entries: [] } ? new(Graph, dimension, dimension, [])
        : throw new ModelFault(
            $"expected a {dimension} x {dimension} {what}, to match the size of the initial state, found {x.Kind}");

    private Real RealScalar(
        SymbolicMatrix x, string what, double least = double.NegativeInfinity, double most = double.PositiveInfinity) =>
        Checks.Range(sampler, Timeless(Scalar(x, what)), what, least, most);

    private Real Gain(SymbolicMatrix x, bool calibrate)
    {
        var gain = RealScalar(x, "gain");
        RequireAtGuess(x, "a gain other than zero");
        return gain.IsConstant || !calibrate
            ? gain
            : throw new ModelFault(
                $"calibrate measures the gain from the noise, so gain gives only its sign, and cannot be fitted or spread");
    }

    private ComplexScalar Offset(SymbolicMatrix x, bool heterodyne) => heterodyne
        ? Scalar(x, "offset").Trace()
        : Checks.Range(
            sampler, Scalar(x, "homodyne offset"), "homodyne offset", double.NegativeInfinity, double.PositiveInfinity);

    private Real Delay(SymbolicMatrix x)
    {
        var delay = RealScalar(x, "delay");
        double[] values = [.. sampler.Over(x).Select(sample => sample.Value[0, 0].Real)];
        double end = OptionTables.End(record), nearest = values.MinBy(Math.Abs);
        const string Fault = "moves the signal out of the record";
        return values.All(value => value >= end)
            ? throw new ModelFault($"a delay of {nearest:G6} {Fault}, which ends at {end:G6}. Check its unit")
            : values.All(value => value <= -end)
            ? throw new ModelFault($"a delay of {nearest:G6} {Fault}. Check its unit; a record that begins late has a start")
            : delay;
    }

    private Real ResponseTime(SymbolicMatrix x)
    {
        var time = RealScalar(x, "response_time", 0);
        if (!time.IsConstant)
        {
            RequireAtGuess(x, "a response_time > 0");
        }

        return time;
    }

    private void RequireAtGuess(SymbolicMatrix x, string expected)
    {
        var value = sampler.AtGuess(x);
        if (value is null || value.Value.Real == 0)
        {
            string where = x.IsConstant
                ? ""
                : " at the guess (by default the middle of the bounds); give its parameters another guess";
            throw new ModelFault($"expected {expected}, found {(value is null ? "an undefined one" : "0")}{where}");
        }
    }
}
