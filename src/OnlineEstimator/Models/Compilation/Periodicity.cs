using OnlineSme.Numerics;

namespace OnlineSme.Models.Compilation;

/// <summary>Checks that a periodic parameter's two bounds give the same equations.</summary>
internal static class Periodicity
{
    // The mismatch at the bounds against the change in between. For a phase this is 0.01 rad, which admits 3.14 for pi.
    private const double Tolerance = 5e-3;

    public static void Check(Sampler sampler, MonitoredSystem system, int index)
    {
        var (parameter, program) = (sampler.Parameters[index], system.Coefficients);
        var evaluator = program.CreateEvaluator();
        var parts = Parts(sampler, system, slot => program.DependsOn(slot, index));
        foreach (var (k, time) in sampler.Times(program).SelectMany(time => new[] { time, time }).Index())
        {
            double[] theta = [.. sampler.Interior[k % sampler.Interior.Length]];
            double[]?[] between = [.. sampler.Interior.Take(8).Select(other => At(other[index]))];
            if (between.All(values => values is null))
            {
                continue;
            }

            var (low, high) = (At(parameter.Min), At(parameter.Max));
            foreach (var (name, terms) in parts)
            {
                if (low is null || high is null || Distance(terms, low, high)
                    > (Tolerance * between.OfType<double[]>().Max(values => Distance(terms, low, values)))
                    + (1e-12 * Distance(terms, low, new double[low.Length])))
                {
                    string found = low is null || high is null ? "it undefined at one" : $"that {name} differs";
                    throw new ModelFault(
                        $"periodic = true expects the same model at '{parameter.Name}' = {parameter.Min} and {parameter.Max}, found {found}; the bounds must be a whole period apart, as in max = \"2 * pi\"");
                }
            }

            double[]? At(double value)
            {
                sampler.Spend(program, 2 * parts.Sum(part => part.Terms.Sum(term => (long)term.Value.Length)));
                var values = new double[program.Slots];
                theta[index] = value;
                return evaluator.Evaluate(theta, time, values) ? values : null;
            }
        }
    }

    // Each part as a sum of vectors; a matrix is represented by what it does to one arbitrary vector.
    private static List<(string Name, Term<double[]>[] Terms)> Parts(Sampler sampler, MonitoredSystem system, Func<int, bool> varies)
    {
        var random = new Random(1);
        double[] probe = [.. Enumerable.Range(0, system.StateSize).Select(_ => 1 + random.NextDouble())];
        List<(string, Term<double[]>[])> parts = [("the master equation", Probe(system.Generator))];
        parts.Add(("the initial state", [.. system.InitialState.Where(term => varies(term.Slot))]));
        foreach (var column in system.Columns)
        {
            parts.Add(("a channel's signal", Probe(column.SignalMap)));
            parts.Add(("a gain", [new(column.Gain, [1])]));
            parts.Add(("an offset", [new(column.Offset, [1])]));
            parts.Add(("a response_time", column.ResponseTime is { } slot ? [new(slot, [1])] : []));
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

    private static double Distance(Term<double[]>[] terms, double[] x, double[] y) => terms.Length == 0
        ? 0
        : Enumerable.Range(0, terms[0].Value.Length).Max(i => Math.Abs(terms.Sum(term => (x[term.Slot] - y[term.Slot]) * term.Value[i])));
}
