namespace OnlineSme.Inference;

/// <summary>Whether the shots ask for one more coefficient, which the model holds at zero.</summary>
/// <remarks>
/// With the parameters projected out of its direction, u = e - I^-1 I e. Then its size is u . score / u I u, the test is
/// N (u . score)^2 / u Sigma u against chi-square with one degree of freedom, and fitting it moves everything by size times u.
/// </remarks>
internal sealed class ScoreTest
{
    // A direction is fitted already if less than this share of its squares is left. Differences are no more exact.
    private const double Absorbed = 1e-4;

    private readonly Quadratic _all;
    private readonly int _tested;
    private readonly long _shots;

    private ScoreTest(Quadratic all, int tested, double[] direction, long shots)
    {
        _all = all;
        _tested = tested;
        _shots = shots;
        Direction = direction;
        Information = all.Information.Quadratic(direction);
        Size = TensorPrimitives.Dot<double>(direction, all.Score) / Information;
        Error = Math.Sqrt(all.Scatter.Quadratic(direction) / shots) / Information;
    }

    /// <summary>u.</summary>
    public double[] Direction { get; }

    /// <summary>u I u.</summary>
    public double Information { get; }

    public double Size { get; }

    /// <summary>The standard error of <see cref="Size"/>.</summary>
    public double Error { get; }

    public double Chi2 => Math.Pow(Size / Error, 2);

    /// <summary>False if the parameters can imitate it, so that no number of shots would show it.</summary>
    public bool CanBeSeen => Information > Absorbed * _all.Information[_tested, _tested] && Error > 0;

    /// <param name="all">The quadratic of one shot: the parameters first, and then any further coefficients.</param>
    /// <param name="bread">The inverse of the parameters' own information.</param>
    /// <param name="tested">The place of the coefficient.</param>
    /// <param name="shots">N.</param>
    public static ScoreTest Of(Quadratic all, SmallMatrix bread, int tested, long shots)
    {
        var direction = new double[all.Score.Length];
        TensorPrimitives.Negate(bread * all.Information.Row(tested)[..bread.Size].ToArray(), direction);
        direction[tested] = 1;
        return new(all, tested, direction, shots);
    }

    /// <summary>The same test once another coefficient is fitted too.</summary>
    public ScoreTest Given(ScoreTest other)
    {
        double[] direction = [.. Direction];
        double overlap = TensorPrimitives.Dot<double>(Direction, _all.Information * other.Direction);
        Lanes.AddScaled(other.Direction, -overlap / other.Information, direction);
        return new(_all, _tested, direction, _shots);
    }

    /// <summary>The test of this coefficient and another in the ratio that fits best, which has two degrees of freedom.</summary>
    public ScoreTest With(ScoreTest other)
    {
        ScoreTest rest = other.Given(this);
        double[] direction = [.. Direction.Zip(rest.Direction, (own, further) => (Size * own) + (rest.Size * further))];
        int larger = Math.Abs(direction[_tested]) >= Math.Abs(direction[other._tested]) ? _tested : other._tested;
        TensorPrimitives.Divide(direction, direction[larger], direction);
        return new(_all, larger, direction, _shots);
    }

    /// <summary>The size that this test gives to another's coefficient.</summary>
    public double SizeOf(ScoreTest other) => Size * Direction[other._tested];

    /// <summary>How far the parameters would move, in their own units, for a coefficient of this size.</summary>
    public double[] Shift(ParameterBox box, double size) => [.. box.Widths.Select((width, a) => width * size * Direction[a])];

    /// <summary>The errors by which a wanted parameter moves for each standard deviation of this test.</summary>
    public double Harm(Model model, Sandwich sandwich) => Enumerable.Range(0, sandwich.VHat.Size)
        .Where(a => model.Quantities.Matters[a] && sandwich.VHat[a, a] > 0)
        .Select(a => Math.Abs(Direction[a]) * Error / Math.Sqrt(sandwich.VHat[a, a] / _shots)).DefaultIfEmpty().Max();
}
