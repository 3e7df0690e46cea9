using System.Globalization;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>
/// The value of a matrix at one point. <paramref name="Where"/> gives the point in words, or nothing for a constant.
/// </summary>
internal readonly record struct Sample(Complex[,] Value, Func<string> Where)
{
    /// <summary>Whether it is for some shot's draws. They need not keep within a range, because they will be cut to it.</summary>
    public bool IsDrawn { get; init; }
}

/// <summary>Evaluates parts of a model at fixed points that cover its box and its record, to check what algebra cannot.</summary>
internal sealed class Sampler
{
    private const int Corners = 12;
    private const int InteriorPoints = 20;
    private const int SmoothTimes = 16;
    private const double GoldenSection = 0.3819660112501051;

    private readonly double end;

    /// <param name="parameters">The box.</param>
    /// <param name="end">When the record ends.</param>
    /// <param name="controls">They are sampled as further parameters.</param>
    public Sampler(IReadOnlyList<Parameter> parameters, double end, IReadOnlyList<Control>? controls = null)
    {
        int own = parameters.Count;
        parameters =
            [.. parameters, .. (controls ?? []).Select(c => new Parameter(c.Name, c.Min, c.Max, c.Max, c.Unit, false))];
        ControlMask = (uint)((1L << parameters.Count) - (1L << own));
        (Parameters, this.end) = (parameters, end);
        var random = new Random(1);
        Guess = Point(p => p.Guess);
        Interior =
            [.. Enumerable.Range(0, InteriorPoints).Select(_ => Point(p => p.Min + ((p.Max - p.Min) * random.NextDouble())))];
        Points =
        [
            Guess,
            .. parameters.Select(moved => Point(p => p == moved ? p.Min : p.Guess)),
            .. parameters.Select(moved => Point(p => p == moved ? p.Max : p.Guess)),
            Point(p => p.Min),
            Point(p => p.Max),
            .. Enumerable.Range(0, Corners).Select(_ => Point(p => random.Next(2) == 0 ? p.Min : p.Max)),
            .. Interior,
        ];

        double[] Point(Func<Parameter, double> coordinate) =>
            [.. parameters.Select(coordinate).Select((value, a) => a < own ? value : controls![a - own].Nearest(value))];
    }

    public ScalarGraph Graph { get; } = new();

    public Ladders Ladders { get; init; } = new();

    public IReadOnlyList<Parameter> Parameters { get; }

    /// <summary>The bits of those that are controls.</summary>
    public uint ControlMask { get; }

    public double[] Guess { get; }

    /// <summary>Points in general position.</summary>
    public double[][] Interior { get; }

    /// <summary>The guess, the faces and some corners of the box, and the interior points.</summary>
    public double[][] Points { get; }

    /// <summary>
    /// Times that cover the record and fall in every stretch between the edges of boxes, even after the record, but on no
    /// edge; and those at which a table is least and greatest.
    /// </summary>
    public double[] Times(ScalarProgram program)
    {
        int steps = program.Tape.Any(step => step.Operation == Operation.Time) ? SmoothTimes : 1;
        var grid = Enumerable.Range(0, steps + 1).Select(k => (double)k / steps * end);
        double[] cuts = [.. grid.Union(program.Switches()).Order()];

        // Just beside the extreme, since the integrators never sample a kink itself.
        var extremes = program.TimesOf(table => table.Extremes).Select(time => time * (1 - 1e-9));
        return [.. cuts.Zip(cuts.Skip(1), (from, to) => from + (GoldenSection * (to - from))), .. extremes];
    }

    /// <summary>The matrix at each point where it is defined.</summary>
    public IEnumerable<Sample> Over(SymbolicMatrix matrix)
    {
        var (program, evaluate) = Compile(matrix);
        double[] times = Times(program);
        var points = program.Tape.All(step => step.Parameters == 0) ? [] : Points;
        var samples = points.Select((theta, k) => (theta, times[k % times.Length]))
            .Concat(times.Select((time, k) => (Interior[k % Interior.Length], time)));
        foreach (var (theta, time) in samples)
        {
            if (evaluate(theta, time) is { } value)
            {
                yield return new(value, () => Describe(program, theta, time));
            }
        }

        for (int k = 0; k < times.Length + InteriorPoints && program.Tape.Any(step => step.Operation == Operation.Draw); k++)
        {
            double[] point = new double[program.DrawPlace(ModelLimits.Spreads)];
            Interior[k % InteriorPoints].CopyTo(point, 0);
            for (int draw = 0; draw < ModelLimits.Spreads; draw++)
            {
                point[program.DrawPlace(draw)] = Math.Cos((1 + k) * (1 + draw));
            }

            if (evaluate(point, times[k % times.Length]) is { } value)
            {
                yield return new(value, () => " for some draws of [spread]") { IsDrawn = true };
            }
        }
    }

    /// <summary>A scalar at the guess, or null if it is undefined there.</summary>
    public Complex? AtGuess(SymbolicMatrix scalar) => Compile(scalar).Evaluate(Guess, 0)?[0, 0];

    /// <summary>Refuses functions unless at some theta they are all finite throughout the record.</summary>
    public void RequireDefined(ScalarProgram program, string what)
    {
        var (evaluator, values) = (program.CreateEvaluator(), new double[program.Slots]);
        double[] times = [.. Times(program).Where(time => time < end)];
        if (!Enumerable.Reverse(Points).Any(theta => times.All(time => IsDefined(theta, time))))
        {
            string where = Describe(program, Guess, times.First(time => !IsDefined(Guess, time)));
            const string advice = "check its roots, logarithms and divisions";
            throw new ModelFault($"{what} is undefined{where} and at every other point tried within the bounds; {advice}");
        }

        bool IsDefined(double[] theta, double time)
        {
            Spend(program, 0);
            return evaluator.Evaluate(theta, time, values);
        }
    }

    /// <summary>Accounts for one evaluation, and for some arithmetic on its result, which is far cheaper than a step.</summary>
    public void Spend(ScalarProgram program, long arithmetic) =>
        Graph.Budget.Spend(2 + (program.Tape.Length / 4) + (arithmetic / 16));

    public ScalarProgram Program(SymbolicMatrix matrix) =>
        new([.. matrix.Entries.Select(entry => new Real(1, entry.Coefficient)).Distinct()], Parameters.Count);

    private (ScalarProgram Program, Func<double[], double, Complex[,]?> Evaluate) Compile(SymbolicMatrix matrix)
    {
        var program = new ScalarProgram([.. matrix.Entries.Select(e => new Real(e.Value, e.Coefficient))], Parameters.Count);
        var (evaluator, values) = (program.CreateEvaluator(), new double[program.Slots]);
        return (program, Evaluate);

        Complex[,]? Evaluate(double[] theta, double time)
        {
            Spend(program, values.Length + (4 * matrix.Rows * matrix.Columns));
            if (!evaluator.Evaluate(theta, time, values))
            {
                return null;
            }

            var result = new Complex[matrix.Rows, matrix.Columns];
            foreach (var (slot, entry) in matrix.Entries.Index())
            {
                result[entry.Row, entry.Column] += entry.Turns == 0 ? values[slot] : new Complex(0, values[slot]);
            }

            return result;
        }
    }

    private string Describe(ScalarProgram program, double[] theta, double time)
    {
        uint used = program.Tape.Aggregate(0u, (mask, step) => mask | step.Parameters);
        var coordinates = Parameters.Select((p, a) => (p.Name, Value: theta[a])).Where((_, a) => (used >> a & 1) != 0).ToList();
        if (program.Tape.Any(step => step.DependsOnTime))
        {
            coordinates.Add(("t", time));
        }

        return coordinates.Count == 0
            ? ""
            : " at " + string.Join(
                ", ", coordinates.Select(c => string.Create(CultureInfo.InvariantCulture, $"{c.Name} = {c.Value:G6}")));
    }
}
