namespace OnlineSme.Inference;

/// <summary><c>trend</c>: the parameters as straight lines through the window, and their values at its end.</summary>
/// <remarks>
/// Row i sees theta + r s_i, where s_i is its age from the window's middle, as a share of the window. Its score for r is s_i
/// times that for theta. One Gauss-Newton step from the window's maximum gives both, and the sandwich of the 2p coefficients.
/// That is enough, because a drift alarm cuts the window before the line has moved many errors.
/// A parameter that is known mostly from its prior is taken as steady, since the shots could not tell its rate from the others'.
/// </remarks>
internal sealed class TrendFit
{
    // The share of a parameter's precision that its prior may give.
    private const double MostFromPrior = 0.8;

    private readonly IMaximum _fit;
    private readonly Quadratic _line;
    private readonly double[] _moves;
    private readonly double _lead;
    private readonly int _count;

    // The mean of s_i^2.
    private double _squaredAges;

    /// <summary>Starts from a window's maximum. Its parts must then be added.</summary>
    /// <param name="fit">The maximum.</param>
    /// <param name="lead">The present's s.</param>
    public TrendFit(IMaximum fit, double lead)
    {
        _fit = fit;
        _lead = lead;
        _count = fit.Box.Count;
        _line = new(2 * _count);
        _moves = [.. Enumerable.Range(0, _count).Select(a => HasRate(a) ? 1.0 : 0)];

        // The maximum's own quadratic also holds the priors, and the errors of a calibration.
        fit.Point.Score.CopyTo(_line.Score, 0);
        Add(_line.Information, fit.Point.Information, 1, 0, 0);
        Add(_line.Scatter, fit.Point.Scatter, 1, 0, 0);
    }

    private static EstimateWarning Unresolved { get; } = new(
        WarningCodes.TooFewShots,
        "The window's rows do not show how the parameters change with time. Send more of them, and take the settings in turn.",
        Blocking: true);

    /// <summary>Adds rows that share one quadratic.</summary>
    /// <param name="information">That of one of their shots.</param>
    /// <param name="scatter">The covariance of its score.</param>
    /// <param name="ages">Their part of the window's mean of s_i, and of s_i^2.</param>
    /// <param name="score">Their part of its mean of s_i times the score.</param>
    public void Add(SmallMatrix information, SmallMatrix scatter, (double Mean, double Squares) ages, ReadOnlySpan<double> score)
    {
        Add(_line.Information, information, 0, ages.Mean, ages.Squares);
        Add(_line.Scatter, scatter, 0, ages.Mean, ages.Squares);
        TensorPrimitives.MultiplyAdd(score, _moves, _line.Score.AsSpan(_count), _line.Score.AsSpan(_count));
        _squaredAges += ages.Squares;
    }

    /// <param name="middle">The window's own maximum.</param>
    /// <param name="bias">What <see cref="Bias"/> last gave.</param>
    public LocalFit Follow(LocalFit middle, double[]? bias = null)
    {
        ParameterBox box = _fit.Box;
        int p = _count;
        double span = _fit.Shots, lead = _lead;
        var (sandwich, step) = Solve();
        double[] present = box.Move(
            middle.Theta!, [.. box.Widths.Select((width, a) => width * (step[a] + (lead * step[p + a]) - (bias?[a] ?? 0)))]);
        SmallMatrix v = sandwich.VHat;
        var warnings = middle.Warnings.UnionBy(
            FitChecks.Run(_fit.Model, box, present, _fit.Point.Score, _fit.Sandwich, middle.Shots), warning => warning.Code);
        bool Moves(int a) => HasRate(a) && _fit.Sandwich.Bread.Determines(a);
        if (Enumerable.Range(0, p).Any(a => Moves(a) && !(sandwich.Bread.Determines(a) && sandwich.Bread.Determines(p + a))))
        {
            warnings = warnings.UnionBy([Unresolved], warning => warning.Code);
        }

        return middle with
        {
            Warnings = [.. warnings],
            Theta = present,
            VHat = middle.VHat is null ? null : SmallMatrix.Of(p, (a, b) =>
                v[a, b] + (lead * (v[a, p + b] + v[p + a, b])) + (lead * lead * v[p + a, p + b])).Scaled(box.Widths),
            Rates = middle.VHat is null ? null : new(
                [.. box.Widths.Select((width, a) => width * step[p + a] / span)],
                SmallMatrix.Of(p, (a, b) => v[p + a, p + b] * middle.Widened(a, b) / Math.Pow(span, 3)).Scaled(box.Widths)),
        };
    }

    /// <summary>How far a clear trend moves the window's maximum, in unit coordinates. Null without one.</summary>
    /// <remarks>
    /// To the mean record a trend is a spread: it adds d = (mu(x + r sd) + mu(x - r sd)) / 2 - mu(x), where sd is that of the
    /// rows' ages, and the fit takes up I^-1 G d. A ramp of a frequency would otherwise pass for faster dephasing.
    /// </remarks>
    /// <param name="pull">G (mu(y) - mu(x)) per shot for another point y; null where the model is undefined.</param>
    public double[]? Bias(Func<double[], double[]?> pull)
    {
        ParameterBox box = _fit.Box;
        int p = _count;
        var (sandwich, step) = Solve();
        double[] x = _fit.Point.X;
        double sd = Math.Sqrt(_squaredAges);
        bool Counts(int a) => Math.Abs(step[p + a]) > TestLevels.Trend * Math.Sqrt(sandwich.VHat[p + a, p + a] / _fit.Shots)
            && (box.IsPeriodic(a) || Math.Abs(step[p + a]) * sd < Math.Min(x[a], 1 - x[a]));
        double[]? At(int side) =>
            pull([.. x.Select((value, a) => Counts(a) ? box.Confine(a, value + (side * sd * step[p + a])) : value)]);
        return Enumerable.Range(0, p).Any(Counts) && At(-1) is { } early && At(1) is { } late
            ? _fit.Sandwich.Bread.Inverse * [.. early.Zip(late, (one, other) => (one + other) / 2)]
            : null;
    }

    private (Sandwich Sandwich, double[] Step) Solve()
    {
        Sandwich sandwich = new Sandwich(2 * _count).Compute(_line, _fit.Point.Negligible);
        return (sandwich, sandwich.Bread.Inverse * _line.Score);
    }

    private bool HasRate(int a) =>
        (_fit.Priors?.Stiffness(a) ?? 0) * _fit.Sandwich.Bread.Inverse[a, a] < MostFromPrior * _fit.Shots;

    private void Add(SmallMatrix to, SmallMatrix from, double level, double mixed, double rate)
    {
        for (int a = 0, p = _count; a < p; a++)
        {
            for (int b = 0; b < p; b++)
            {
                to[a, b] += level * from[a, b];
                to[p + b, a] = to[a, p + b] += mixed * _moves[b] * from[a, b];
                to[p + a, p + b] += rate * _moves[a] * _moves[b] * from[a, b];
            }
        }
    }
}
