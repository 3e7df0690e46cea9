using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;
using static OnlineSme.Models.Parsing.Expression;

namespace OnlineSme.Models.Compilation;

/// <summary>Evaluates expressions symbolically.</summary>
/// <param name="sampler">Holds the graph.</param>
/// <param name="lookUp">What a name stands for.</param>
/// <param name="isDefined">Whether the model has a value of this name.</param>
/// <param name="recall">Evaluates an expression only if its inputs have changed, which saves every setting a long table.</param>
internal sealed class Interpreter(
    Sampler sampler, Func<Name, ISymbolicValue> lookUp, Func<string, bool> isDefined, Func<Expression, ISymbolicValue> recall)
{
    private ScalarGraph Graph => sampler.Graph;

    public ISymbolicValue Evaluate(Expression expression) => expression.Place.Blame<ISymbolicValue>(() => expression switch
    {
        Number number => SymbolicMatrix.Of(Scalar(number)),
        Name name => lookUp(name),
        Word word => throw new ModelFault($"expected a value, found the word {Hints.Quote(word.Text)}; remove its quotes"),
        Call call => Invoke(call),
        Methods methods => methods.Calls.Aggregate(Evaluate(methods.Target), Invoke),
        Brackets brackets => Literal(brackets),
        Chain { Kind: ChainKind.Sum } sum => Sum(sum.Links),
        Chain { Kind: ChainKind.Product } product => Product(product.Links),
        _ => Power(((Chain)expression).Links),
    });

    private ComplexScalar Scalar(Number number) =>
        number.Imaginary ? new(Graph.Constant(0), Graph.Constant(number.Value)) : (ComplexScalar)Graph.Constant(number.Value);

    private ISymbolicValue Sum(Link[] links)
    {
        var operands = Array.ConvertAll(links, link => Evaluate(link.Operand));
        if (Elementwise.AppliesTo(operands))
        {
            return links.Zip(operands).Skip(1).Aggregate(operands[0], (sum, next) => next.First.Place.Blame(
                () => Elementwise.Add(sum, next.First.Inverse ? Elementwise.Negate(next.Second) : next.Second)));
        }

        SymbolicMatrix[] values = [.. links.Zip(operands, (link, operand) => link.Operand.Place.Blame(operand.ToMatrix))];
        var shape = values.FirstOrDefault(value => !value.IsScalar) ?? values[0];
        var terms = links.Zip(
            values, (link, value) => (link.Inverse ? -1.0 : 1.0, link.Place.Blame(() => Arithmetic.Conform(value, shape))));
        return SymbolicMatrix.Sum([.. terms]);
    }

    private ISymbolicValue Product(Link[] links) => links.Skip(1).Aggregate(Evaluate(links[0].Operand), (left, link) =>
    {
        var right = Evaluate(link.Operand);
        return link.Place.Blame(() => link.Inverse ? Elementwise.Divide(left, right) : Elementwise.Multiply(left, right));
    });

    // From the right, and a minus binds less tightly than the power after it: a ** -b ** c is a ** (-(b ** c)).
    private ISymbolicValue Power(Link[] links)
    {
        var value = Evaluate(links[^1].Operand);
        for (int i = links.Length - 1; i >= 0; i--)
        {
            value = links[i].Inverse ? Elementwise.Negate(value) : value;
            if (i > 0)
            {
                var raised = Evaluate(links[i - 1].Operand);
                value = links[i].Place.Blame(() => Elementwise.Power(raised, value));
            }
        }

        return value;
    }

    private ISymbolicValue Invoke(Call call)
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

        var evaluate = call.Function == "interp" ? recall : Evaluate;
        var values = Array.ConvertAll(arguments, x => (x.Place, x is Word word ? word.Text : (object)evaluate(x)));
        return function.Body(new(call.Function, sampler, values));
    }

    private ISymbolicValue Invoke(ISymbolicValue target, Name method) => Functions.Methods.Contains(method.Text)
        ? method.Place.Blame(() => Functions.ByName[method.Text].Body(new(method.Text, sampler, [(method.Place, target)])))
        : throw method.Place.Error($"unknown method {Hints.Quote(method.Text)}{Hints.Expected(method.Text, Functions.Methods)}");

    // A list of rows is a matrix, and a list of scalars is an array.
    private ISymbolicValue Literal(Brackets brackets)
    {
        if (brackets.Items.Length > 0 && !brackets.Items.Any(item => item is Brackets))
        {
            return new SymbolicArray(Graph, brackets.Items.Length, i => Element(brackets.Items[i]));
        }

        var rows = Array.ConvertAll(brackets.Items, item => item is Brackets row ? row.Items : [item]);
        int columns = rows.FirstOrDefault()?.Length ?? 0;
        if (columns == 0)
        {
            throw new ModelFault($"expected a matrix such as [[0, 1], [1, 0]], found empty brackets");
        }

        int size = Math.Max(rows.Length, columns);
        if (size > ModelLimits.Dimension)
        {
            string hint = Math.Min(rows.Length, columns) <= 2 ? $"; {SymbolicArray.Advice}, with two flat arrays" : "";
            throw new ModelFault($"dimension {size} exceeds the limit of {ModelLimits.Dimension}{hint}");
        }

        int ragged = Array.FindIndex(rows, row => row.Length != columns);
        return ragged >= 0
            ? throw brackets.Items[ragged].Place.Error(
                $"expected {columns} element(s) as in the first row, found {rows[ragged].Length}")
            : SymbolicMatrix.Of(
                Graph, rows.Length, columns, rows.SelectMany((row, i) => row.Select((x, j) => (i, j, Element(x)))));
    }

    private ComplexScalar Element(Expression expression)
    {
        // Long arrays hold little but signed numbers.
        if (expression is Number number)
        {
            return Scalar(number);
        }

        if (expression is Chain { Kind: ChainKind.Power, Links: [{ Inverse: true, Operand: Number negated }] })
        {
            return Scalar(negated) * Graph.Constant(-1);
        }

        var element = expression.Place.Blame(Evaluate(expression).ToMatrix);
        return element.IsScalar
            ? element.Trace()
            : throw expression.Place.Error($"expected a scalar as a matrix element, found {element.Kind}");
    }
}
