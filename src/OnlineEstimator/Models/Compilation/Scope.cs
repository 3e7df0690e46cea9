using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>
/// What the names stand for, in one setting after another. An expression is evaluated anew only if its inputs changed.
/// </summary>
internal sealed class Scope
{
    private readonly Sampler sampler;
    private readonly IReadOnlyList<Definition> definitions;
    private readonly Interpreter interpreter;
    private readonly Dictionary<string, Binding> bindings = [];
    private readonly Dictionary<Expression, (string[] Names, Binding?[] Inputs, Binding Result)> evaluated = [];

    public Scope(Sampler sampler, IReadOnlyList<Definition> definitions)
    {
        (this.sampler, this.definitions) = (sampler, definitions);
        interpreter = new(sampler, LookUp, bindings.ContainsKey, expression => Bind(expression).Value);
        var graph = sampler.Graph;
        bindings["pi"] = new(SymbolicMatrix.Of(graph.Constant(Math.PI)), 0);
        bindings["t"] = new(SymbolicMatrix.Of(graph.Apply(Operation.Time)), 0);
        foreach (var (a, parameter) in sampler.Parameters.Index())
        {
            bindings[parameter.Name] = new(SymbolicMatrix.Of(graph.Apply(Operation.Parameter, graph.Constant(a))), 1u << a);
        }
    }

    /// <summary>Bit a is set if parameter a has appeared in an <see cref="Evaluate"/>, directly or through definitions.</summary>
    public uint UsedParameters { get; private set; }

    public void Enter(Setting setting) =>
        Define(definitions.Select(each => each with { Value = setting.Overrides.GetValueOrDefault(each.Name, each.Value) }));

    /// <summary>Puts these definitions in place of all earlier ones.</summary>
    public void Define(IEnumerable<Definition> chosen)
    {
        foreach (var definition in definitions)
        {
            bindings.Remove(definition.Name);
        }

        foreach (var (name, value) in chosen)
        {
            bindings[name] = Bind(value);
        }
    }

    public SymbolicMatrix Evaluate(Expression expression) => expression.Place.Blame(EvaluateAny(expression).ToMatrix);

    /// <summary>Like <see cref="Evaluate"/>, but an array stays an array.</summary>
    public ISymbolicValue EvaluateAny(Expression expression)
    {
        var binding = Bind(expression);
        UsedParameters |= binding.Parameters;
        return binding.Value;
    }

    private Binding Bind(Expression expression)
    {
        bool seen = evaluated.TryGetValue(expression, out var last);
        string[] names = seen ? last.Names : [.. expression.Names().Distinct()];
        expression.Place.Blame(() => sampler.Graph.Budget.Spend(8 + names.Length));
        var inputs = Array.ConvertAll(names, name => bindings.GetValueOrDefault(name));
        if (!seen || !inputs.SequenceEqual(last.Inputs))
        {
            var result =
                new Binding(interpreter.Evaluate(expression), inputs.Aggregate(0u, (mask, x) => mask | (x?.Parameters ?? 0)));
            evaluated[expression] = last = (names, inputs, result);
        }

        return last.Result;
    }

    private ISymbolicValue LookUp(Expression.Name name)
    {
        if (bindings.TryGetValue(name.Text, out var binding))
        {
            return binding.Value;
        }

        if (definitions.Any(definition => definition.Name == name.Text))
        {
            throw name.Place.Error($"'{name.Text}' is not defined yet; a definition may use only those above it");
        }

        if (Functions.ByName.TryGetValue(name.Text, out var function))
        {
            throw name.Place.Error($"'{name.Text}' is a function; expected {function.Usage}");
        }

        var known = bindings.Keys.Union(definitions.Select(definition => definition.Name));
        string? nearest = Hints.Nearest(name.Text, known.Concat(Functions.ByName.Keys));
        string hint = name.Text is "i" or "j" ? "; the imaginary unit is 1j"
            : nearest is not null ? $"; did you mean '{nearest}'?"
            : $"; expected one of {Hints.List(bindings.Keys)}";
        throw name.Place.Error($"unknown name {Hints.Quote(name.Text)}{hint}");
    }

    private sealed record Binding(ISymbolicValue Value, uint Parameters);
}
