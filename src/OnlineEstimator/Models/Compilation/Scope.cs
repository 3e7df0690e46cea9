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
    private readonly Dictionary<(Binding, Shift), Binding> shifted = [];
    private readonly Binding[] parameters;

    public Scope(Sampler sampler, IReadOnlyList<Definition> definitions)
    {
        (this.sampler, this.definitions) = (sampler, definitions);
        interpreter = new(sampler, LookUp, bindings.ContainsKey, expression => Bind(expression).Value);
        var graph = sampler.Graph;
        bindings["pi"] = new(SymbolicMatrix.Of(graph.Constant(Math.PI)), 0);
        bindings["t"] = new(SymbolicMatrix.Of(graph.Apply(Operation.Time)), 0);
        parameters = [.. sampler.Parameters.Select((_, a) =>
            new Binding(SymbolicMatrix.Of(graph.Apply(Operation.Parameter, graph.Constant(a))), 1u << a))];
        Define([]);
    }

    /// <summary>Bit a is set if parameter a has appeared in an <see cref="Evaluate"/>, directly or through definitions.</summary>
    public uint UsedParameters { get; private set; }

    /// <param name="setting">Its overrides take effect.</param>
    /// <param name="shifts">What is added to some of the parameters and scalar definitions.</param>
    public void Enter(Setting setting, Dictionary<string, Shift> shifts) => Define(
        definitions.Select(each => each with { Value = setting.Overrides.GetValueOrDefault(each.Name, each.Value) }), shifts);

    /// <summary>Puts these definitions in place of all earlier ones.</summary>
    public void Define(IEnumerable<Definition> chosen, Dictionary<string, Shift>? shifts = null)
    {
        foreach (var definition in definitions)
        {
            bindings.Remove(definition.Name);
        }

        foreach (var (parameter, binding) in sampler.Parameters.Zip(parameters))
        {
            bindings[parameter.Name] = Shifted(binding, shifts?.GetValueOrDefault(parameter.Name));
        }

        foreach (var (name, value) in chosen)
        {
            bindings[name] = Shifted(Bind(value), shifts?.GetValueOrDefault(name));
        }
    }

    /// <summary>The parameters that appear in an expression, as a mask like <see cref="UsedParameters"/>.</summary>
    public uint ParametersOf(Expression expression) => Bind(expression).Parameters;

    public SymbolicMatrix Evaluate(Expression expression) => expression.Place.Blame(EvaluateAny(expression).ToMatrix);

    /// <summary>Like <see cref="Evaluate"/>, but an array stays an array.</summary>
    public ISymbolicValue EvaluateAny(Expression expression)
    {
        var binding = Bind(expression);
        UsedParameters |= binding.Parameters;
        return binding.Value;
    }

    // The same binding comes back for the same shift, so that what follows from it is not evaluated again.
    private Binding Shifted(Binding binding, Shift? shift)
    {
        if (shift is not null && !shifted.ContainsKey((binding, shift)))
        {
            Real sum = binding.Value.ToMatrix().Trace().Re + shift.Amount;
            shifted[(binding, shift)] = new(SymbolicMatrix.Of(sum), binding.Parameters | shift.Parameters);
        }

        return shift is null ? binding : shifted[(binding, shift)];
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

    /// <summary>An amount to add to a value, and the mask of the parameters and draws that appear in it.</summary>
    public sealed record Shift(Real Amount, uint Parameters);

    private sealed record Binding(ISymbolicValue Value, uint Parameters);
}
