using OnlineSme.Models.Parsing;

namespace OnlineSme.Models.Compilation;

/// <summary>Evaluates the numbers that hold for the whole model, such as a bound or <c>dt</c>.</summary>
internal sealed class Constants(
    IEnumerable<string> parameters, IReadOnlyList<Definition> definitions, IEnumerable<Setting> settings)
{
    private const double QuotientRounding = 1e-14;

    private readonly ExpressionParser parser = new();
    private readonly Scope scope = new(new Sampler([], 1), definitions);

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

    /// <summary>Reads a list in brackets, or the name of a definition that is one.</summary>
    public double[] Numbers(Expression expression, string key)
    {
        RequireConstant(expression, key);
        Expression? list = expression is Expression.Name name
            ? definitions.FirstOrDefault(definition => definition.Name == name.Text)?.Value
            : expression;
        return list is Expression.Brackets brackets
            ? [.. brackets.Items.Select(item => Number(item, key))]
            : throw expression.Place.Error($"expected a list of numbers in [ ] for '{key}'");
    }

    public double Number(Expression expression, string key)
    {
        var used = RequireConstant(expression, key);
        scope.Define(definitions.Where(definition => used.Contains(definition.Name)));
        var value = scope.Evaluate(expression);
        return value is { IsScalar: true, IsConstant: true } && value.Trace() is { Im.IsZero: true } scalar
            ? scalar.Re.Scale
            : throw expression.Place.Error($"expected a real constant for '{key}', found {Arithmetic.Describe(value)}");
    }

    // Returns the names that the expression uses, directly or through definitions.
    private HashSet<string> RequireConstant(Expression expression, string key)
    {
        var used = expression.Names().ToHashSet();
        foreach (var definition in definitions.Reverse().Where(definition => used.Contains(definition.Name)))
        {
            used.UnionWith(definition.Value.Names());
        }

        string? varying = parameters.Where(used.Contains).Select(name => $"the parameter '{name}'")
            .Concat(settings.SelectMany(setting => setting.Overrides.Keys.Where(used.Contains)
                .Select(name => $"'{name}', which setting {Hints.Quote(setting.Name)} overrides")))
            .FirstOrDefault();
        return varying is null
            ? used
            : throw expression.Place.Error($"expected a constant for '{key}', found that it depends on {varying}");
    }
}
