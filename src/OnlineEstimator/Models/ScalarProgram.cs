using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models;

/// <summary>A system's real coefficients f(theta, t), each in a numbered slot. Immutable.</summary>
/// <remarks>
/// Under <c>[spread]</c> they also depend on a shot's draws z. These follow theta in one longer point, each at its
/// <see cref="DrawPlace"/> and followed by dz / d theta. Theta alone stands for z = 0.
/// </remarks>
internal sealed class ScalarProgram
{
    // Each edge costs every integrator a step. More kinks than this are averaged over instead.
    private const int MostKinksAsEdges = 256;

    /// <param name="slots">The function in each slot.</param>
    /// <param name="parameters">The length of theta.</param>
    /// <param name="smoothSlots">How many leading slots must have finite derivatives.</param>
    public ScalarProgram(IReadOnlyList<Real> slots, int parameters, int smoothSlots = 0)
    {
        var tape = new TapeWriter(slots.Select(slot => slot.Node));
        Tape = [.. tape.Instructions];
        Tables = [.. tape.Tables];
        Outputs = [.. slots.Select(tape.OperandOf)];
        (Parameters, SmoothSlots) = (parameters, smoothSlots);
    }

    public int Slots => Outputs.Length;

    public int Parameters { get; private set; }

    /// <summary>How many of those, at the end, are controls. They get no derivatives.</summary>
    public int Controls { get; init; }

    /// <summary>
    /// The leading slots, which the master equation and the record use. The others belong to the Hilbert-space form alone,
    /// where sqrt(gamma) has an infinite derivative at 0 although the generator has not.
    /// </summary>
    public int SmoothSlots { get; }

    /// <summary>Instruction i writes register i, and reads earlier ones. Register 0 holds 1.</summary>
    public Instruction[] Tape { get; }

    public Operand[] Outputs { get; }

    public Table[] Tables { get; }

    /// <summary>A draw's bit in a mask of parameters. They count down from the top, so together there may be 32.</summary>
    public static uint DrawBit(int draw) => 1u << (ModelLimits.Parameters - 1 - draw);

    public int DrawPlace(int draw) => Parameters + (draw * (1 + Parameters));

    public bool DependsOnDraw(int slot, int draw) => (Tape[Outputs[slot].Register].Parameters & DrawBit(draw)) != 0;

    public Table TableOf(in Instruction lookUp) => Tables[(int)lookUp.Y.Scale];

    /// <summary>
    /// The times t &gt; 0 at which a <c>box</c> switches, and those of the kinks of <c>interp</c> if they are few and fixed.
    /// Ascending and distinct.
    /// </summary>
    public double[] Edges()
    {
        double[] kinks = [.. TimesOf(table => table.Kinks.Length <= MostKinksAsEdges ? table.Kinks : []).Distinct()];
        return [.. Switches().Union(kinks.Length <= MostKinksAsEdges ? kinks : []).Order()];
    }

    /// <summary>The times t &gt; 0 at which a <c>box</c> switches, but for those that move with a control.</summary>
    public IEnumerable<double> Switches() =>
        BoxEdges().Where(edge => edge is { Register: 0, Scale: > 0 }).Select(edge => edge.Scale);

    public IEnumerable<Operand> BoxEdges() =>
        Tape.Where(step => step.Operation == Operation.Box).SelectMany(box => new[] { box.X, box.Y });

    /// <summary>The times t &gt; 0 of some points of each table whose x is a + b t, with constant a and b.</summary>
    public IEnumerable<double> TimesOf(Func<Table, double[]> points)
    {
        var lines = Tables is [] ? [] : Lines();
        return
            from step in Tape
            where step.IsTableOfTime
            let line = step.X.Scale * lines[step.X.Register]
            from point in points(TableOf(step))
            let time = (point - line.Start) / line.Slope
            where time > 0 && double.IsFinite(time)
            select time;
    }

    public bool DependsOn(int slot, int parameter) => (Tape[Outputs[slot].Register].Parameters >> parameter & 1) != 0;

    /// <summary>Whether the slot depends on t, directly or through a <c>box</c>.</summary>
    public bool DependsOnTime(int slot) => Tape[Outputs[slot].Register].DependsOnTime;

    /// <summary>The same functions of a longer theta.</summary>
    public ScalarProgram WithParameters(int count)
    {
        var copy = (ScalarProgram)MemberwiseClone();
        copy.Parameters = count;
        return copy;
    }

    /// <summary>An evaluator for one thread.</summary>
    public ScalarEvaluator CreateEvaluator() => new(this);

    // Each register as a line in t, or NaN if it is none.
    private Line[] Lines()
    {
        var lines = new Line[Tape.Length];
        foreach (var (i, step) in Tape.Index())
        {
            lines[i] = step.Operation switch
            {
                Operation.One => new(1, 0),
                Operation.Time => new(0, 1),
                Operation.Add => (step.X.Scale * lines[step.X.Register]) + (step.Y.Scale * lines[step.Y.Register]),
                _ => new(double.NaN, double.NaN),
            };
        }

        return lines;
    }

    private readonly record struct Line(double Start, double Slope)
    {
        public static Line operator *(double scale, Line x) => new(scale * x.Start, scale * x.Slope);

        public static Line operator +(Line x, Line y) => new(x.Start + y.Start, x.Slope + y.Slope);
    }
}
