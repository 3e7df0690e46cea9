using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>Evaluates <c>[spread]</c>, for one setting after another.</summary>
internal sealed class SpreadCompiler(ModelFile file, Sampler sampler, double end)
{
    // A population or an efficiency that touches its limit may pass it by rounding.
    private const double Rounding = 1e-12;

    // An sd is worked out from values that are not themselves drawn.
    private readonly Scope undrawn = new(sampler, file.Definitions);
    private readonly Dictionary<SymbolicMatrix, Real> deviations = [];

    /// <summary>For each name in the table, what a shot adds to its value in this setting.</summary>
    public Dictionary<string, Scope.Shift> Enter(Setting setting)
    {
        if (file.Spreads.Count == 0)
        {
            return [];
        }

        if (file.Parameters.Count + file.Spreads.Count is > ModelLimits.Parameters and int count)
        {
            throw file.Spreads[^1].KeyPlace.Error(
                $"found {count} parameters and spreads; the limit is {ModelLimits.Parameters}");
        }

        undrawn.Enter(setting, []);
        return file.Spreads.Index().ToDictionary(each => each.Item.Name, each => Shift(each.Item, each.Index));
    }

    /// <summary>The draws of a setting with these coefficients, or null if none acts on it.</summary>
    public Spread? Of(SymbolicSystem system, IEnumerable<Real> coefficients)
    {
        uint all = file.Spreads.Select((_, j) => ScalarProgram.DrawBit(j)).Aggregate(0u, (mask, bit) => mask | bit);
        bool IsDrawn(Real value) => (value.Node.Parameters & all) != 0;
        Real[] drawn = all == 0 ? [] : [.. coefficients.Concat(system.Columns.Select(each => each.Offset)).Where(IsDrawn)];
        if (drawn is [])
        {
            return null;
        }

        Real[] ranges = [.. Ranges(system).Where(IsDrawn).Select(range => Rounding + range)];
        Real[] roots = [.. TapeWriter.Reachable(drawn.Select(value => value.Node))
            .Where(node => node.Operation is Operation.Sqrt or Operation.Log or Operation.Power)
            .OrderBy(node => node.Id).Select(node => node.X!.Value).Where(IsDrawn)];
        static bool Moves(IEnumerable<Real> values, int j) =>
            values.Any(value => (value.Node.Parameters & ScalarProgram.DrawBit(j)) != 0);
        Draw[] draws = [.. file.Spreads.Select((entry, j) => new Draw(entry.Name, j, Moves([.. ranges, .. roots], j)))
            .Where(draw => Moves(drawn, draw.Index))];
        var limits = new ScalarProgram([.. ranges, .. roots, .. drawn], file.Parameters.Count);
        return new(draws, limits, ranges.Length, roots.Length, [.. sampler.Times(limits).Where(time => time < end)]);
    }

    // What no root or logarithm keeps from going negative: each channel's losses, and each level's initial population.
    private IEnumerable<Real> Ranges(SymbolicSystem system)
    {
        Real Sum(IEnumerable<Real> terms) => terms.Aggregate(sampler.Graph.Constant(0), (sum, term) => sum + term);
        return system.Columns.GroupBy(column => column.Channel, column => column.Efficiency).Select(shares => 1 + -Sum(shares))
            .Concat(system.InitialState.Entries.Where(entry => entry.Row % (system.Hamiltonian.Rows + 1) == 0)
                .GroupBy(entry => entry.Row, entry => new Real(entry.Value, entry.Coefficient)).Select(Sum));
    }

    private Scope.Shift Shift(SpreadEntry entry, int index)
    {
        ISymbolicValue value = undrawn.EvaluateAny(new Expression.Name(entry.KeyPlace, entry.Name));
        if (value is not SymbolicMatrix { IsScalar: true } scalar || !scalar.Trace().Im.IsZero)
        {
            string found = value is not SymbolicMatrix matrix ? "an array" : matrix.IsScalar ? "a complex one" : matrix.Kind;
            throw entry.KeyPlace.Error($"expected a real scalar to spread, found {found} in '{entry.Name}'");
        }

        SymbolicMatrix sd = undrawn.Evaluate(entry.Deviation);
        if (!deviations.TryGetValue(sd, out Real deviation))
        {
            deviations[sd] = deviation = entry.Deviation.Place.Blame(() => Check(sd, entry.Name));
        }

        Real z = sampler.Graph.Apply(Operation.Draw, sampler.Graph.Constant(index));
        return new(deviation * z, undrawn.ParametersOf(entry.Deviation) | ScalarProgram.DrawBit(index));
    }

    private Real Check(SymbolicMatrix sd, string name)
    {
        string what = $"standard deviation of '{name}'";
        if (!sd.IsScalar || sd.DependsOnTime)
        {
            string found = sd.IsScalar ? "one that depends on t or box(...); a shot has one draw" : sd.Kind;
            throw new ModelFault($"expected a scalar as the {what}, found {found}");
        }

        sampler.RequireDefined(sampler.Program(sd), $"the {what}");
        return Checks.Range(sampler, sd, what, 0, double.PositiveInfinity);
    }
}
