using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;
using static OnlineSme.Models.Parsing.Expression;

namespace OnlineSme.Models.Compilation;

/// <summary>Evaluates expressions symbolically.</summary>
internal sealed class Interpreter(Sampler sampler, Func<Name, SymbolicMatrix> lookUp, Func<string, bool> isDefined)
{
    private ScalarGraph Graph => sampler.Graph;

    public SymbolicMatrix Evaluate(Expression expression) => expression.Place.Blame(() => expression switch
    {
        Number { Imaginary: true } number => SymbolicMatrix.Of(new(Graph.Constant(0), Graph.Constant(number.Value))),
        Number number => SymbolicMatrix.Of(Graph.Constant(number.Value)),
        Name name => lookUp(name),
        Word word => throw new ModelFault($"expected a value, found the word {Hints.Quote(word.Text)}; remove its quotes"),
        Call call => Invoke(call),
        Methods methods => methods.Calls.Aggregate(Evaluate(methods.Target), Invoke),
        Brackets brackets => Literal(brackets),
        Chain { Kind: ChainKind.Sum } sum => Sum(sum.Links),
        Chain { Kind: ChainKind.Product } product => Product(product.Links),
        _ => Power(((Chain)expression).Links),
    });

    private SymbolicMatrix Sum(Link[] links)
    {
        var values = Array.ConvertAll(links, link => Evaluate(link.Operand));
        var shape = values.FirstOrDefault(value => !value.IsScalar) ?? values[0];
        var terms = links.Zip(
            values, (link, value) => (link.Inverse ? -1.0 : 1.0, link.Place.Blame(() => Arithmetic.Conform(value, shape))));
        return SymbolicMatrix.Sum([.. terms]);
    }

    private SymbolicMatrix Product(Link[] links) => links.Skip(1).Aggregate(Evaluate(links[0].Operand), (left, link) =>
    {
        var right = Evaluate(link.Operand);
        return link.Place.Blame(() => link.Inverse ? Arithmetic.Divide(left, right) : Arithmetic.Multiply(left, right));
    });

    // From the right, and a minus binds less tightly than the power after it: a ** -b ** c is a ** (-(b ** c)).
    private SymbolicMatrix Power(Link[] links)
    {
        var value = Evaluate(links[^1].Operand);
        for (int i = links.Length - 1; i >= 0; i--)
        {
            value = links[i].Inverse ? SymbolicMatrix.Sum((-1, value)) : value;
            if (i > 0)
            {
                var raised = Evaluate(links[i - 1].Operand);
                value = links[i].Place.Blame(() => Arithmetic.Power(raised, value));
            }
        }

        return value;
    }

    private SymbolicMatrix Invoke(Call call)
    {
        if (isDefined(call.Function))
        {
            string advice =
                Functions.ByName.ContainsKey(call.Function) ? "rename it to call the built-in one" : "a product needs its *";
            throw call.Place.Error($"'{call.Function}' names a value in this model, not a function; {advice}");
        }

        if (!Functions.ByName.TryGetValue(call.Function, out var function))
        {
            throw call.Place.Error(
                $"unknown function {Hints.Quote(call.Function)}{Hints.Expected(call.Function, [.. Functions.ByName.Keys])}");
        }

        var arguments = call is { Function: "tensor", Arguments: [Brackets list] } && !list.Items.Any(item => item is Brackets)
            ? list.Items
            : call.Arguments;
        if (arguments.Length < function.Least || arguments.Length > function.Most)
        {
            string hint = arguments.Length > function.Most ? Hints.Commas(arguments) : "";
            throw call.Place.Error($"expected {function.Usage}, found {arguments.Length} argument(s){hint}");
        }

        var values = Array.ConvertAll(arguments, x => (x.Place, x is Word word ? word.Text : (object)Evaluate(x)));
        return function.Body(new(call.Function, sampler, values));
    }

    private SymbolicMatrix Invoke(SymbolicMatrix target, Name method) => Functions.Methods.Contains(method.Text)
        ? method.Place.Blame(() => Functions.ByName[method.Text].Body(new(method.Text, sampler, [(method.Place, target)])))
        : throw method.Place.Error($"unknown method {Hints.Quote(method.Text)}{Hints.Expected(method.Text, Functions.Methods)}");

    // A list of rows is a matrix, and a list of scalars is a ket.
    private SymbolicMatrix Literal(Brackets brackets)
    {
        var rows = Array.ConvertAll(brackets.Items, item => item is Brackets row ? row.Items : [item]);
        int columns = rows.FirstOrDefault()?.Length ?? 0;
        if (columns == 0)
        {
            throw new ModelFault($"expected a matrix such as [[0, 1], [1, 0]], found empty brackets");
        }

        if (Math.Max(rows.Length, columns) > ModelLimits.Dimension)
        {
            throw new ModelFault($"dimension {Math.Max(rows.Length, columns)} exceeds the limit of {ModelLimits.Dimension}");
        }

        int ragged = Array.FindIndex(rows, row => row.Length != columns);
        return ragged >= 0
            ? throw brackets.Items[ragged].Place.Error(
                $"expected {columns} element(s) as in the first row, found {rows[ragged].Length}")
            : SymbolicMatrix.Of(
                Graph, rows.Length, columns, rows.SelectMany((row, i) => row.Select((x, j) => (i, j, Element(x)))));
    }

    private ComplexScalar Element(Expression expression) => Evaluate(expression) switch
    {
        { IsScalar: true } element => element.Trace(),
        var other => throw expression.Place.Error($"expected a scalar as a matrix element, found {other.Kind}"),
    };
}
