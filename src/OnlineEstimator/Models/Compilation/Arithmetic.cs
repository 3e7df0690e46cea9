using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>What the operators of an expression mean for scalars, kets and operators.</summary>
internal static class Arithmetic
{
    /// <summary>A value in the words of an error message.</summary>
    public static FormattableString Describe(SymbolicMatrix x) => x switch
    {
        { IsScalar: false } => $"{x.Kind}",
        _ when TapeWriter.Reachable(x.Entries.Select(entry => entry.Coefficient)).Any(node => node.Operation == Operation.Draw) =>
            $"a scalar that [spread] changes from shot to shot",
        { IsConstant: false } => $"a scalar that depends on {(x.DependsOnTime ? "the time" : "a parameter")}",
        _ when x.Trace() is { Im.IsZero: false } z => $"{z.Re.Scale}{(z.Im.Scale < 0 ? "" : "+")}{z.Im.Scale}j",
        _ => (FormattableString)$"{x.Trace().Re.Scale}",
    };

    /// <summary>A term in the shape of the sum that it joins. A scalar becomes that multiple of the identity.</summary>
    public static SymbolicMatrix Conform(SymbolicMatrix term, SymbolicMatrix shape) =>
        term.Rows == shape.Rows && term.Columns == shape.Columns ? term
        : term.IsScalar && shape.IsOperator ? SymbolicMatrix.Identity(term.Graph, shape.Rows).Tensor(term)
        : throw new ModelFault($"sizes differ: cannot add {shape.Kind} and {term.Kind}");

    public static SymbolicMatrix Multiply(SymbolicMatrix x, SymbolicMatrix y) =>
        x.IsScalar || y.IsScalar ? x.Tensor(y)
        : x.Columns == y.Rows ? x.Times(y)
        : throw new ModelFault($"sizes differ: cannot multiply {x.Kind} by {y.Kind}");

    public static SymbolicMatrix Divide(SymbolicMatrix x, SymbolicMatrix y)
    {
        if (!y.IsScalar)
        {
            throw new ModelFault($"expected a scalar to divide by, found {y.Kind}");
        }

        // A true quotient, since 49 * (1 / 49) is not a whole number and 3 * (1 / 10) is not the edge 0.3.
        if (y.Trace() is { Im.IsZero: true, Re: { IsConstant: true, IsZero: false } divisor })
        {
            x.Graph.Budget.Spend(x.Entries.Length);
            var quotient = new MatrixBuilder(x.Graph, x.Rows, x.Columns);
            Array.ForEach(x.Entries, e => quotient.Add(e.Coefficient, e.Row, e.Column, e.Turns, e.Value / divisor.Scale));
            return quotient.Build();
        }

        return x.Times(y.Trace().Reciprocal());
    }

    public static SymbolicMatrix Power(SymbolicMatrix x, SymbolicMatrix exponent)
    {
        if (!exponent.IsScalar)
        {
            throw new ModelFault($"expected a scalar exponent, found {exponent.Kind}");
        }

        if (!x.IsOperator)
        {
            return x.IsScalar
                ? SymbolicMatrix.Of(x.Trace().Power(exponent.Trace()))
                : throw new ModelFault($"expected a scalar or an operator to raise to a power, found {x.Kind}");
        }

        const int limit = ModelLimits.OperatorPower;
        return exponent.Trace() is { Im.IsZero: true, Re: { IsConstant: true, Scale: >= 0 and <= limit } power }
            && double.IsInteger(power.Scale)
            ? x.Power((int)power.Scale)
            : throw new ModelFault(
                $"expected a whole power of an operator, from 0 to the limit of {limit}, found {Describe(exponent)}");
    }
}
