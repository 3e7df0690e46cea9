using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>
/// The operators of an expression, for any values. An array meets a scalar or another array element by element; all else is
/// left to <see cref="Arithmetic"/>.
/// </summary>
internal static class Elementwise
{
    /// <summary>Whether there is an array among the values, and nothing else but scalars.</summary>
    public static bool AppliesTo(params ISymbolicValue[] values) =>
        values.Any(x => x is SymbolicArray) && values.All(x => x is SymbolicArray or SymbolicMatrix { IsScalar: true });

    public static ISymbolicValue Negate(ISymbolicValue x) =>
        x is SymbolicArray array ? array.Map(z => new(-z.Re, -z.Im)) : SymbolicMatrix.Sum((-1, x.ToMatrix()));

    public static ISymbolicValue Add(ISymbolicValue x, ISymbolicValue y) => AppliesTo(x, y)
        ? Zip(x, y, (a, b) => a + b)
        : SymbolicMatrix.Sum((1, x.ToMatrix()), (1, y.ToMatrix()));

    public static ISymbolicValue Multiply(ISymbolicValue x, ISymbolicValue y) =>
        AppliesTo(x, y) ? Zip(x, y, (a, b) => a * b) : Arithmetic.Multiply(x.ToMatrix(), y.ToMatrix());

    public static ISymbolicValue Divide(ISymbolicValue x, ISymbolicValue y) =>
        AppliesTo(x, y) ? Zip(x, y, Quotient) : Arithmetic.Divide(x.ToMatrix(), y.ToMatrix());

    public static ISymbolicValue Power(ISymbolicValue x, ISymbolicValue y) =>
        AppliesTo(x, y) ? Zip(x, y, (a, b) => a.Power(b)) : Arithmetic.Power(x.ToMatrix(), y.ToMatrix());

    /// <summary>A true quotient by a real constant, as in <see cref="Arithmetic.Divide"/>.</summary>
    public static ComplexScalar Quotient(ComplexScalar x, ComplexScalar y) =>
        y is { Im.IsZero: true, Re: { IsConstant: true, IsZero: false, Scale: var divisor } }
            ? new(new(x.Re.Scale / divisor, x.Re.Node), new(x.Im.Scale / divisor, x.Im.Node))
            : x * y.Reciprocal();

    private static SymbolicArray Zip(
        ISymbolicValue x, ISymbolicValue y, Func<ComplexScalar, ComplexScalar, ComplexScalar> function)
    {
        var (left, right) = (Items(x), Items(y));
        return left.Length == 1 ? right.Map(z => function(left[0], z))
            : right.Length == 1 ? left.Map(z => function(z, right[0]))
            : left.Length == right.Length ? new(left.Graph, left.Length, i => function(left[i], right[i]))
            : throw new ModelFault($"sizes differ: cannot combine arrays of {left.Length} and {right.Length} numbers");
    }

    private static SymbolicArray Items(ISymbolicValue x) =>
        x as SymbolicArray ?? new(x.ToMatrix().Graph, 1, _ => x.ToMatrix().Trace());
}
