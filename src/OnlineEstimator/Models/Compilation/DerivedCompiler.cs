using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>Evaluates <c>[derived]</c>. An entry may use the parameters, the definitions and the entries above it.</summary>
internal static class DerivedCompiler
{
    /// <summary>One slot for each entry, or null if there are none.</summary>
    public static ScalarProgram? Compile(ModelFile file)
    {
        if (file.Derived.Count == 0)
        {
            return null;
        }

        var sampler = new Sampler(file.Parameters, 1);
        var scope = new Scope(sampler, file.Definitions);
        List<Definition> above = [.. file.Definitions];
        List<Real> slots = [];
        foreach (Derivation entry in file.Derived)
        {
            HashSet<string> used = Definition.NamesBehind(entry.Value, above);
            Place place = entry.Value.Place;
            if (file.Settings.SelectMany(setting => setting.Overrides.Keys).FirstOrDefault(used.Contains) is { } varying)
            {
                throw place.Error($"'{entry.Name}' must have one value, but depends on '{varying}', which a setting overrides");
            }

            if (file.Controls.FirstOrDefault(control => used.Contains(control.Name)) is { } control)
            {
                throw place.Error($"'{entry.Name}' must have one value, but depends on the control '{control.Name}'");
            }

            scope.Define(above.Where(definition => used.Contains(definition.Name)));
            SymbolicMatrix value = scope.Evaluate(entry.Value);
            slots.Add(place.Blame(() => Check(sampler, value, entry.Name)));
            above.Add(new(entry.Name, entry.Value));
        }

        return new(slots, file.Parameters.Count);
    }

    private static Real Check(Sampler sampler, SymbolicMatrix value, string name)
    {
        if (!value.IsScalar || value.DependsOnTime || value.IsConstant)
        {
            string found = !value.IsScalar ? value.Kind : value.IsConstant ? "a constant" : "one that depends on t";
            throw new ModelFault($"expected a scalar function of the parameters for '{name}', found {found}");
        }

        sampler.RequireDefined(sampler.Program(value), $"'{name}'");
        return Checks.Range(sampler, value, "derived quantity", double.NegativeInfinity, double.PositiveInfinity);
    }
}
