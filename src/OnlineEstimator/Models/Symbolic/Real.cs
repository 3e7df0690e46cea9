using MathNet.Numerics;

namespace OnlineSme.Models.Symbolic;

/// <summary>A constant times a node. Keeping the constant outside lets terms that differ only by it merge.</summary>
internal readonly record struct Real
{
    /// <summary>Above this, a power is taken of the <see cref="Sealed"/> base.</summary>
    public const int HighPower = 8;

    public Real(double scale, Node node)
    {
        if (!double.IsFinite(scale))
        {
            throw new ModelFault($"expected a finite value, found one that overflows");
        }

        (Scale, Node) = scale == 0 ? (0, node.Graph.One) : (scale, node);
    }

    public double Scale { get; }

    public Node Node { get; }

    public ScalarGraph Graph => Node.Graph;

    public bool IsConstant => Node.Operation == Operation.One;

    public bool IsZero => Scale == 0;

    public static Real operator +(Real x, Real y) => x.Graph.Add(x, y);

    public static Real operator +(double x, Real y) => y.Graph.Constant(x) + y;

    public static Real operator -(Real x) => -1 * x;

    public static Real operator -(Real x, Real y) => x + -y;

    public static Real operator *(double x, Real y) => new(x * y.Scale, y.Node);

    public static Real operator *(Real x, Real y) => x.Scale * y.Scale * x.Graph.Multiply(x.Node, y.Node);

    public static Real operator /(Real x, Real y) => x * y.Power(-1);

    public Real Exp() => IsConstant ? Graph.Constant(Math.Exp(Scale)) : Graph.Apply(Operation.Exp, this);

    public Real Tanh() => IsConstant ? Graph.Constant(Math.Tanh(Scale)) : Odd(Operation.Tanh);

    public Real Erf() => IsConstant ? Graph.Constant(SpecialFunctions.Erf(Scale)) : Odd(Operation.Erf);

    public Real Abs() => Math.Abs(Scale) * (IsConstant ? Graph.Constant(1) : Graph.Apply(Operation.Abs, new(1, Node)));

    public Real Sin() => IsConstant ? WithoutDust(Math.Sin(Scale)) : Odd(Operation.Sin);

    public Real Cos() => IsConstant ? WithoutDust(Math.Cos(Scale)) : Graph.Apply(Operation.Cos, new(Math.Abs(Scale), Node));

    public Real Log() =>
        !IsConstant ? Graph.Apply(Operation.Log, this)
        : Scale > 0 ? Graph.Constant(Math.Log(Scale))
        : throw new ModelFault($"log expects a positive number, found {Scale:G6}");

    public Real Sqrt() => Power(0.5);

    public Real Power(double exponent)
    {
        if (IsZero && exponent < 0)
        {
            throw new ModelFault($"division by zero");
        }

        if (double.IsInteger(exponent))
        {
            var raised = Math.Abs(exponent) > HighPower ? Sealed() : this;
            return Math.Pow(raised.Scale, exponent) * Graph.Power(raised.Node, exponent);
        }

        if (IsConstant && Scale < 0)
        {
            throw new ModelFault($"expected a number >= 0 under the root, found {Scale:G6}; for an imaginary one use 1j");
        }

        double size = exponent == 0.5 ? Math.Sqrt(Math.Abs(Scale)) : Math.Pow(Math.Abs(Scale), exponent);
        var signed = new Real(Math.Sign(Scale), Node);
        return IsConstant ? Graph.Constant(size)
            : double.IsInteger(2 * exponent) ? size * Graph.Apply(Operation.Sqrt, signed).Power(2 * exponent)
            : size * Graph.Apply(Operation.Power, signed, Graph.Constant(exponent));
    }

    /// <summary>
    /// The same function as one factor, which products do not take apart. In SI units (drive / kappa)^60 is a modest number
    /// while drive^60 overflows.
    /// </summary>
    public Real Sealed() => IsConstant || (Math.Abs(Scale) == 1 && Node.Operation != Operation.Multiply)
        ? this
        : Math.Sign(Scale) * Graph.Apply(Operation.Add, Math.Sign(Scale) * this);

    private Real Odd(Operation function) => Math.Sign(Scale) * Graph.Apply(function, new(Math.Abs(Scale), Node));

    // cos(pi / 2) must be 0, or it would couple states that the model leaves apart.
    private Real WithoutDust(double value) =>
        Graph.Constant(Math.Abs(value) < Math.Min(1e-15 * Math.Abs(Scale), 1e-12) ? 0 : value);
}
