using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>Evaluates the numbers that hold for the whole model, such as a bound or <c>dt</c>.</summary>
internal sealed class Constants(
    IEnumerable<string> parameters,
    IReadOnlyList<Definition> definitions,
    IEnumerable<Setting> settings,
    IEnumerable<SpreadEntry> spreads)
{
    private const double QuotientRounding = 1e-14;

    private readonly ExpressionParser parser = new();
    private readonly Scope scope = new(new Sampler([], 1), definitions);

    public IReadOnlyList<string> Controls { get; init; } = [];

    public double Number(Field? field, double fallback) => field is null ? fallback : Number(field);

    /// <summary>A whole number, 0 if absent. It may be off by the rounding of a quotient such as 0.3 / 0.1.</summary>
    public long Count(Field? field, long most)
    {
        double value = Number(field, 0), whole = Math.Round(value);
        string? expected = value < 0 || Math.Abs(value - whole) > QuotientRounding * whole ? "a whole number >= 0"
            : whole > most ? FormattableString.Invariant($"at most the limit of {most}")
            : null;
        return expected is null
            ? (long)whole
            : throw field!.Place.Error($"expected {expected} for '{field.Name}', found {value}");
    }

    /// <summary>Reads a number, or an expression that may use the definitions that never vary.</summary>
    public double Number(Field field) => field.Content is string ? Number(parser.Read(field), field.Name) : field.Number();

    public double[] Numbers(Expression expression, string key)
    {
        Define(expression, key);
        ComplexScalar[] items = scope.EvaluateAny(expression) is SymbolicArray array
            ? [.. Enumerable.Range(0, array.Length).Select(i => array[i])]
            : [];
        return items.Length > 0 && items.All(item => item.Im.IsZero && item.Re.IsConstant)
            ? [.. items.Select(item => item.Re.Scale)]
            : throw expression.Place.Error($"expected a list of numbers in [ ], real and constant, for '{key}'");
    }

    public double Number(Expression expression, string key)
    {
        Define(expression, key);
        var value = scope.Evaluate(expression);
        return value is { IsScalar: true, IsConstant: true } && value.Trace() is { Im.IsZero: true } scalar
            ? scalar.Re.Scale
            : throw expression.Place.Error($"expected a real constant for '{key}', found {Arithmetic.Describe(value)}");
    }

    // Brings the definitions that the expression uses into scope, unless they vary.
    private void Define(Expression expression, string key)
    {
        HashSet<string> used = Definition.NamesBehind(expression, definitions);
        string? varying = parameters.Where(used.Contains).Select(name => $"the parameter '{name}'")
            .Concat(Controls.Where(used.Contains).Select(name => $"the control '{name}'"))
            .Concat(settings.SelectMany(setting => setting.Overrides.Keys.Where(used.Contains)
                .Select(name => $"'{name}', which setting {Hints.Quote(setting.Name)} overrides")))
            .Concat(spreads.Where(each => used.Contains(each.Name)).Select(each => $"'{each.Name}', which is under [spread]"))
            .FirstOrDefault();
        if (varying is not null)
        {
            throw expression.Place.Error($"expected a constant for '{key}', found that it depends on {varying}");
        }

        scope.Define(definitions.Where(definition => used.Contains(definition.Name)));
    }
}
