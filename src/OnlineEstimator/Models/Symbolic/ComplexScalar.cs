namespace OnlineSme.Models.Symbolic;

/// <summary>
/// A complex function of theta and t. Roots and logarithms are real for a real argument, else on the principal branch.
/// </summary>
internal readonly record struct ComplexScalar(Real Re, Real Im)
{
    public Real SquaredModulus => (Re * Re) + (Im * Im);

    public static implicit operator ComplexScalar(Real x) => new(x, 0 * x);

    public static ComplexScalar operator +(ComplexScalar x, ComplexScalar y) => new(x.Re + y.Re, x.Im + y.Im);

    public static ComplexScalar operator *(ComplexScalar x, ComplexScalar y) =>
        new((x.Re * y.Re) - (x.Im * y.Im), (x.Re * y.Im) + (x.Im * y.Re));

    public static ComplexScalar Of(ScalarGraph graph, Complex z) => new(graph.Constant(z.Real), graph.Constant(z.Imaginary));

    public ComplexScalar Reciprocal() => Im.IsZero ? Re.Power(-1) : new ComplexScalar(Re, -Im) * SquaredModulus.Power(-1);

    public ComplexScalar Sealed() => new(Re.Sealed(), Im.Sealed());

    public ComplexScalar Exp() => new ComplexScalar(Im.Cos(), Im.Sin()) * Re.Exp();

    public ComplexScalar Log() => Im.IsZero ? Re.Log() : new ComplexScalar(0.5 * SquaredModulus.Log(), Angle());

    public ComplexScalar Sqrt() => Power(Re.Graph.Constant(0.5));

    public ComplexScalar Sin() => new(Re.Sin() * Cosh(Im), Re.Cos() * Sinh(Im));

    public ComplexScalar Cos() => new(Re.Cos() * Cosh(Im), -(Re.Sin() * Sinh(Im)));

    public ComplexScalar Tan() => TimesI().Tanh().OverI();

    public ComplexScalar Sinh() => TimesI().Sin().OverI();

    public ComplexScalar Cosh() => TimesI().Cos();

    public Real Abs() => Im.IsZero ? Re.Abs() : Re.IsZero ? Im.Abs() : SquaredModulus.Sqrt();

    // (log(1 + iz) - log(1 - iz)) / 2i.
    public ComplexScalar Arctan()
    {
        var (plus, minus) = (new ComplexScalar(1 + -Im, Re), new ComplexScalar(1 + Im, -Re));
        return Im.IsZero
            ? plus.Angle()
            : new ComplexScalar(0.5 * (plus.Angle() - minus.Angle()), 0.25 * (minus.SquaredModulus / plus.SquaredModulus).Log());
    }

    public ComplexScalar Tanh()
    {
        if (Im.IsZero)
        {
            return Re.Tanh();
        }

        // Divided through by cosh(Re), which would overflow.
        var (tanh, sin, cos) = (Re.Tanh(), Im.Sin(), Im.Cos());
        return new ComplexScalar(tanh * cos, sin) * new ComplexScalar(cos, tanh * sin).Reciprocal();
    }

    public ComplexScalar Power(ComplexScalar exponent)
    {
        if (exponent is { Im.IsZero: true, Re.IsConstant: true })
        {
            double power = exponent.Re.Scale;
            if (Im.IsZero)
            {
                return Re.Power(power);
            }

            if (double.IsInteger(power) && Math.Abs(power) <= int.MaxValue)
            {
                var raised = power < 0 ? Reciprocal() : this;
                return (Math.Abs(power) > Real.HighPower ? raised.Sealed() : raised).WholePower((int)Math.Abs(power));
            }
        }

        return this is { Im.IsZero: true, Re: { IsConstant: true, Scale: <= 0 } }
            ? throw new ModelFault($"expected a base > 0 under a varying or complex exponent, found {Re.Scale}")
            : (exponent * Log()).Exp();
    }

    private static Real Cosh(Real x) => 0.5 * (x.Exp() + (-x).Exp());

    private static Real Sinh(Real x) => x.Tanh() * Cosh(x);

    private ComplexScalar TimesI() => new(-Im, Re);

    private ComplexScalar OverI() => new(Im, -Re);

    private Real Angle() => Re.IsConstant && Im.IsConstant
        ? Re.Graph.Constant(Math.Atan2(Im.Scale, Re.Scale))
        : Re.Graph.Apply(Operation.Angle, Re, Im);

    private ComplexScalar WholePower(int power)
    {
        if (power == 0)
        {
            return Re.Graph.Constant(1);
        }

        var half = WholePower(power / 2);
        return power % 2 == 0 ? half * half : half * half * this;
    }
}
