namespace OnlineSme.Models.Compilation;

/// <summary>Checks that a periodic parameter's two bounds give the same equations.</summary>
internal static class Periodicity
{
    // The mismatch at the bounds against the change in between. For a phase this is 0.01 rad, which admits 3.14 for pi.
    private const double Tolerance = 5e-3;
    private const int LeastRounds = 8;
    private const string Advice = "the bounds must be a whole period apart, as in max = \"2 * pi\"";

    private static readonly double[] Fractions = [0.23, 0.5, 0.618];

    public static void Check(Sampler sampler, MonitoredSystem system, int index)
    {
        Check(sampler, system.Coefficients, Parts(sampler, system, slot => system.Coefficients.DependsOn(slot, index)), index);
        if (system.MovingOffsets is { } offsets)
        {
            Check(sampler, offsets, [.. system.Converters.Select((_, slot) => new Part("an offset", [new(slot, [1])]))], index);
        }
    }

    public static void Check(Sampler sampler, Readout readout, int index)
    {
        Check(sampler, readout.System, index);

        // The parts of one complex number, and the terms of the operator, count together.
        Part Of(string name, int first, int count) => new(name, [.. Enumerable.Range(0, count)
            .Select(i => new Term<double[]>(first + i, [.. Enumerable.Range(0, count).Select(j => i == j ? 1.0 : 0)]))]);
        List<Part> parts =
        [
            Of("the time", Readout.Time, 1), Of("the gain", Readout.Gain, 2), Of("the offset", Readout.Offset, 2),
            Of("the operator", Readout.FirstTerm, readout.Terms),
        ];
        Check(sampler, readout.Detector, parts, index);
    }

    private static void Check(Sampler sampler, ScalarProgram program, List<Part> parts, int index)
    {
        var parameter = sampler.Parameters[index];
        var evaluator = program.CreateEvaluator();
        long arithmetic = 2 * parts.Sum(part => part.Terms.Sum(term => (long)term.Value.Length));
        double[] times = sampler.Times(program);
        for (int round = 0; round < Math.Max(LeastRounds, times.Length); round++)
        {
            double[][] between =
                [.. Fractions.Select(f => At(parameter.Min + (f * (parameter.Max - parameter.Min)), round)).OfType<double[]>()];
            if (between.Length > 0 && Mismatch(parts, At(parameter.Min, round), At(parameter.Max, round), between) is { } found)
            {
                FormattableString bounds = $"'{parameter.Name}' = {parameter.Min:G6} and {parameter.Max:G6}";
                throw new ModelFault($"periodic = true expects the same model at {bounds}, found that {found}; {Advice}");
            }
        }

        double[]? At(double value, int round)
        {
            sampler.Spend(program, arithmetic);
            double[] theta = [.. sampler.Interior[round % sampler.Interior.Length]], values = new double[program.Slots];
            theta[index] = value;
            return evaluator.Evaluate(theta, times[round % times.Length], values) ? values : null;
        }
    }

    private static string? Mismatch(List<Part> parts, double[]? low, double[]? high, double[][] between)
    {
        if (low is null || high is null)
        {
            return "it is undefined at one";
        }

        return parts.Where(part => part.Distance(low, high)
                > (Tolerance * between.Max(values => part.Distance(low, values)))
                + (1e-12 * part.Distance(low, new double[low.Length])))
            .Select(part => $"{part.Name} differs").FirstOrDefault();
    }

    // Each part as a sum of vectors; a matrix is represented by what it does to one arbitrary vector.
    private static List<Part> Parts(Sampler sampler, MonitoredSystem system, Func<int, bool> varies)
    {
        var random = new Random(1);
        double[] probe = [.. Enumerable.Range(0, system.StateSize).Select(_ => 1 + random.NextDouble())];
        List<Part> parts = [new("the master equation", Probe(system.Generator))];
        parts.Add(new("the initial state", [.. system.InitialState.Where(term => varies(term.Slot))]));
        foreach (var column in system.Columns)
        {
            parts.Add(new("a channel's signal", Probe(column.SignalMap)));
            parts.Add(new("a gain", [new(column.Gain, [1])]));
            parts.Add(new("an offset", [new(column.Offset, [1])]));
            parts.Add(new("a response_time", column.ResponseTime is { } slot ? [new(slot, [1])] : []));
            parts.Add(new("a delay", column.Delay is { } delay ? [new(delay, [1])] : []));
        }

        return parts;

        Term<double[]>[] Probe(Term<SparseMatrix>[] terms) => [.. terms.Where(term => varies(term.Slot)).Select(term =>
        {
            sampler.Graph.Budget.Spend((probe.Length + term.Value.Values.Length) / 2);
            var image = new double[probe.Length];
            term.Value.MultiplyAdd(1, probe, image);
            return new Term<double[]>(term.Slot, image);
        })];
    }

    private sealed record Part(string Name, Term<double[]>[] Terms)
    {
        /// <summary>The largest element of the part's change from one set of coefficients to another.</summary>
        public double Distance(double[] x, double[] y)
        {
            double largest = 0;
            for (int i = 0; Terms.Length > 0 && i < Terms[0].Value.Length; i++)
            {
                double change = 0;
                foreach (var (slot, vector) in Terms)
                {
                    change += (x[slot] - y[slot]) * vector[i];
                }

                largest = Math.Max(largest, Math.Abs(change));
            }

            return largest;
        }
    }
}
