using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>A built-in function: how it is called, with how many arguments, and what it gives.</summary>
internal sealed record Function(string Usage, int Least, int Most, Func<Arguments, ISymbolicValue> Body)
{
    public string Name { get; } = Usage.Split('(')[0];
}

/// <summary>The built-in names of expressions.</summary>
internal static class Functions
{
    public static readonly string[] Methods = ["dag", "unit", "proj", "expm", "conj"];

    // No model may define these names. The list is closed: a model may already use any other name for a thing of its own.
    private static readonly Function[] Reserved =
    [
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
        new("destroy(dimension)", 1, 1, x => QuantumObjects.Destroy(x.Graph, x.Levels())),
        new("create(dimension)", 1, 1, x => QuantumObjects.Destroy(x.Graph, x.Levels()).Adjoint()),
        new("num(dimension)", 1, 1, x => QuantumObjects.Diagonal(x.Graph, x.Size(), n => x.Graph.Constant(n))),
        new("basis(dimension, level)", 1, 2, x => Basis(x, 1)),
        new("coherent(dimension, alpha)", 2, 2, x => Displacement.Of(x.Levels(), step: 1, x.Scalar(1), columns: 1)),
        new("thermal_dm(dimension, occupation)", 2, 2, Thermal),
        new("ket2dm(ket)", 1, 1, Projector),
        new("tensor(a, b, ...)", 1, int.MaxValue, Tensor),
        new("dag(x)", 1, 1, x => x[0].Adjoint()),
        new("unit(x)", 1, 1, Unit),
    ];

    private static readonly Function[] Redefinable =
    [
        Elementary("tan", x => x.Tan()),
        Elementary("sinh", x => x.Sinh()),
        Elementary("cosh", x => x.Cosh()),
        Elementary("arctan", x => x.Arctan()),
        Elementary("abs", x => x.Abs()),
        Elementary("real", x => x.Re),
        Elementary("imag", x => x.Im),
        new("erf(x)", 1, 1, x => Each(x, z => z.Im.IsZero ? z.Re.Erf() : throw x.Expected(0, $"no imaginary part"))),
        new("conj(x)", 1, 1, x => x.Value(0) is SymbolicArray ? Each(x, z => new(z.Re, -z.Im)) : x[0].Conjugate()),
        new("interp(x, xs, ys)", 3, 3, Interpolation.Interp),
        new("linspace(first, last, count)", 3, 3, Interpolation.Linspace),
        new("identity(dimension)", 1, 1, x => SymbolicMatrix.Identity(x.Graph, x.Size())),
        new("position(dimension)", 1, 1, x => Quadrature(x, Math.Sqrt(0.5))),
        new("momentum(dimension)", 1, 1, x => Quadrature(x, new(0, -Math.Sqrt(0.5)))),
        new("displace(dimension, alpha)", 2, 2, x => Displacement.Of(x.Levels(), step: 1, x.Scalar(1), x.Size())),
        new("squeeze(dimension, z)", 2, 2, x =>
            Displacement.Of(x.Levels(), step: 2, x.Scalar(1) * x.Graph.Constant(-1), x.Size())),
        new("jmat(spin, 'x')", 2, 2, Spin),
        new("fock(dimension, level)", 1, 2, x => Basis(x, 1)),
        new("fock_dm(dimension, level)", 1, 2, x => Basis(x, 1).Times(Basis(x, 1).Adjoint())),
        new("projection(dimension, row, column)", 3, 3, x => Basis(x, 1).Times(Basis(x, 2).Adjoint())),
        new("commutator(a, b)", 2, 3, Commutator),
        new("proj(ket)", 1, 1, Projector),
        new("expm(operator)", 1, 1, x => MatrixExponential.Of(x.Operator(0))),
    ];

    public static IReadOnlyDictionary<string, Function> ByName { get; } = Reserved.Concat(Redefinable).ToDictionary(f => f.Name);

    public static bool IsReserved(string name) => name is "pi" or "t" || Reserved.Any(function => function.Name == name);

    private static Function Elementary(string name, Func<ComplexScalar, ComplexScalar> function) =>
        new($"{name}(x)", 1, 1, x => Each(x, function));

    private static ISymbolicValue Each(Arguments x, Func<ComplexScalar, ComplexScalar> function) =>
        x.Value(0) is SymbolicArray array ? array.Map(function) : SymbolicMatrix.Of(function(x.Scalar(0)));

    private static SymbolicMatrix Box(Arguments x)
    {
        var (from, to) = (x.Unfitted(0), x.Unfitted(1));
        return from.IsConstant && to.IsConstant && to.Scale < from.Scale
            ? throw x.Expected(1, $"an end no earlier than its start at {from.Scale}")
            : SymbolicMatrix.Of(from == to ? x.Graph.Constant(0) : x.Graph.Apply(Operation.Box, from, to));
    }

    private static SymbolicMatrix Basis(Arguments x, int level) =>
        QuantumObjects.Basis(x.Graph, x.Size(), x.Count == 1 ? 0 : x.Whole(level, "level", 0, x.Size() - 1));

    private static SymbolicMatrix Quadrature(Arguments x, Complex factor) =>
        QuantumObjects.Quadrature(QuantumObjects.Destroy(x.Graph, x.Levels()), factor);

    private static SymbolicMatrix Spin(Arguments x)
    {
        const double largest = (ModelLimits.Dimension - 1) / 2.0;
        double spin = x.Constant(0);
        int size = spin is >= 0.5 and <= largest && double.IsInteger(2 * spin)
            ? (int)(2 * spin) + 1
            : throw x.Expected(0, $"a whole or half-whole spin from 0.5 to the limit of {largest}");
        var raise = QuantumObjects.RaiseSpin(x.Graph, size);
        return x.Word(1, "x", "y", "z", "+", "-") switch
        {
            "x" => QuantumObjects.Quadrature(raise, 0.5),
            "y" => QuantumObjects.Quadrature(raise, new(0, -0.5)),
            "z" => QuantumObjects.Diagonal(x.Graph, size, n => x.Graph.Constant(spin - n)),
            "+" => raise,
            _ => raise.Adjoint(),
        };
    }

    private static SymbolicMatrix Commutator(Arguments x)
    {
        var (a, b) = (x.Operator(0), x.Operator(1));
        double sign = x.Count == 3 && x.Word(2, "normal", "anti") == "anti" ? 1 : -1;
        return SymbolicMatrix.Sum((1, Arithmetic.Multiply(a, b)), (sign, Arithmetic.Multiply(b, a)));
    }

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
                : size <= x.Sampler.Ladders.MostDimension ? product.Tensor(x[i])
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
