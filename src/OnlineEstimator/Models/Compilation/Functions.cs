using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>A built-in function: how it is called, with how many arguments, and what it gives.</summary>
internal sealed record Function(string Usage, int Least, int Most, Func<Arguments, SymbolicMatrix> Body);

/// <summary>The built-in names of expressions.</summary>
internal static class Functions
{
    public static readonly string[] Constants = ["pi", "t"];

    public static readonly IReadOnlyDictionary<string, Function> ByName = new Function[]
    {
        Elementary("sqrt", x => x.Sqrt()),
        Elementary("exp", x => x.Exp()),
        Elementary("log", x => x.Log()),
        Elementary("sin", x => x.Sin()),
        Elementary("cos", x => x.Cos()),
        Elementary("tanh", x => x.Tanh()),
        new("box(from, to)", 2, 2, Box),
        new("sigmax()", 0, 0, x => QuantumObjects.OffDiagonal(x.Graph, 1, 1)),
        new("sigmay()", 0, 0, x => QuantumObjects.OffDiagonal(x.Graph, -1, 1, turns: 1)),
        new("sigmaz()", 0, 0, x => QuantumObjects.Diagonal(x.Graph, 2, n => x.Graph.Constant(1 - (2 * n)))),
        new("sigmap()", 0, 0, x => QuantumObjects.OffDiagonal(x.Graph, 1, 0)),
        new("sigmam()", 0, 0, x => QuantumObjects.OffDiagonal(x.Graph, 0, 1)),
        new("qeye(dimension)", 1, 1, x => SymbolicMatrix.Identity(x.Graph, x.Size())),
        new("destroy(dimension)", 1, 1, x => QuantumObjects.Destroy(x.Graph, x.Size())),
        new("create(dimension)", 1, 1, x => QuantumObjects.Destroy(x.Graph, x.Size()).Adjoint()),
        new("num(dimension)", 1, 1, x => QuantumObjects.Diagonal(x.Graph, x.Size(), n => x.Graph.Constant(n))),
        new("basis(dimension, level)", 1, 2, Basis),
        new("coherent(dimension, alpha)", 2, 2, x => QuantumObjects.Coherent(x.Size(), x.Scalar(1))),
        new("thermal_dm(dimension, occupation)", 2, 2, Thermal),
        new("ket2dm(ket)", 1, 1, Projector),
        new("tensor(a, b, ...)", 1, int.MaxValue, Tensor),
        new("dag(x)", 1, 1, x => x[0].Adjoint()),
        new("unit(x)", 1, 1, Unit),
    }.ToDictionary(function => function.Usage.Split('(')[0]);

    public static bool IsBuiltIn(string name) => Constants.Contains(name) || ByName.ContainsKey(name);

    private static Function Elementary(string name, Func<ComplexScalar, ComplexScalar> function) =>
        new($"{name}(x)", 1, 1, x => SymbolicMatrix.Of(function(x.Scalar(0))));

    private static SymbolicMatrix Box(Arguments x)
    {
        var (from, to) = (x.Graph.Constant(x.Constant(0)), x.Graph.Constant(x.Constant(1)));
        return to.Scale < from.Scale
            ? throw x.Expected(1, $"an end no earlier than its start at {from.Scale}")
            : SymbolicMatrix.Of(from == to ? x.Graph.Constant(0) : x.Graph.Apply(Operation.Box, from, to));
    }

    private static SymbolicMatrix Basis(Arguments x) =>
        QuantumObjects.Basis(x.Graph, x.Size(), x.Count == 1 ? 0 : x.Whole(1, "level", 0, x.Size() - 1));

    private static SymbolicMatrix Thermal(Arguments x)
    {
        int size = x.Size();
        var occupation = x.Scalar(1).Re;
        Checks.Range(x.Sampler, x[1], "occupation", 0, double.PositiveInfinity);
        return QuantumObjects.Thermal(size, occupation);
    }

    private static SymbolicMatrix Projector(Arguments x) =>
        x[0].IsKet ? x[0].Times(x[0].Adjoint())
        : x[0] is { Rows: 1, Columns: > 1 } ? x[0].Adjoint().Times(x[0])
        : throw x.Expected(0, $"a ket");

    private static SymbolicMatrix Tensor(Arguments x)
    {
        var product = x[0];
        for (int i = 0; i < x.Count; i++)
        {
            if (x[i].IsScalar || x[i].IsKet != x[0].IsKet || x[i].IsOperator != x[0].IsOperator)
            {
                throw x.Expected(i, $"only operators or only kets (ket2dm turns a ket into an operator)");
            }

            int size = Math.Max(product.Rows * x[i].Rows, product.Columns * x[i].Columns);
            product = i == 0 ? product
                : size <= ModelLimits.Dimension ? product.Tensor(x[i])
                : throw new ModelFault($"dimension {size} exceeds the limit of {ModelLimits.Dimension}");
        }

        return product;
    }

    // As in QuTiP: the 2-norm of a ket, and the trace norm of an operator.
    private static SymbolicMatrix Unit(Arguments arguments)
    {
        var x = arguments[0];
        if (x.IsScalar || (x.Rows > 1 && x.Columns > 1 && !x.IsOperator))
        {
            throw arguments.Expected(0, $"a ket or an operator");
        }

        if (x.Entries.Length == 0)
        {
            throw new ModelFault($"unit expects something to normalise, found zero");
        }

        var norm = x.IsOperator ? Checks.TraceNorm(arguments.Sampler, x)
            : (x.IsKet ? x.Adjoint().Times(x) : x.Times(x.Adjoint())).Trace().Re.Sqrt();
        return x.Times(norm.Power(-1));
    }
}
