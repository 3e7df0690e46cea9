namespace OnlineSme.Inference;

/// <summary>A local maximum of the contrast.</summary>
/// <param name="X">Where it is, in unit coordinates.</param>
/// <param name="Cost">Minus the contrast there, up to a constant.</param>
internal sealed record Maximum(double[] X, double Cost);

/// <summary>
/// Finds the highest maximum in the box, and its rivals, by climbing from the table's peaks and from mirror images.
/// </summary>
internal sealed class GlobalSearch<TPoint, TData>(GaussNewton<TPoint, TData> climber)
    where TPoint : BoxPoint
{
    private const double RoughTolerance = 1e-2;
    private const double FineTolerance = 1e-5;
    private const double WorkBudget = 3e9;

    private readonly ParameterBox _box = climber.Objective.Box;

    /// <summary>Returns the maxima found, the highest first, and leaves the climber on that one.</summary>
    /// <param name="statistics">The shots.</param>
    /// <param name="previous">The last estimate, if any.</param>
    /// <param name="thorough">Whether to try several times as many starts.</param>
    public List<Maximum> Run(TData statistics, double[]? previous, bool thorough)
    {
        // A climb takes some thirty evaluations, which with derivatives cost a few times the table's.
        double affordable = WorkBudget / (30 * _box.Count * climber.Objective.WorkPerPoint);
        int starts = (int)Math.Clamp(affordable, 3, Math.Min(6 + (2 * _box.Count), 24)) * (thorough ? 4 : 1);
        var maxima = new List<Maximum>();
        List<double[]> peaks = climber.Objective.Peaks(statistics, starts);

        // The table knows nothing of the priors.
        var centred = climber.Objective.Priors is { } priors ? peaks.Take(1 + (starts / 2)).Select(priors.Centre) : [];
        foreach (double[] start in peaks.Concat(centred).Concat(previous is null ? [] : [previous]))
        {
            Climb(start, statistics, maxima);
        }

        var images = maxima.Count == 0 ? [] : MirrorImages(maxima.MinBy(maximum => maximum.Cost)!.X).Take(2 * starts);
        foreach (double[] image in images)
        {
            Climb(image, statistics, maxima);
        }

        return maxima.Count == 0 ? maxima : Rank(maxima, statistics);
    }

    /// <summary>
    /// Like <see cref="Run"/>, after a small change of the statistics: it climbs from the highest maxima alone.
    /// </summary>
    public List<Maximum> Revisit(List<Maximum> earlier, TData statistics)
    {
        // A rival this far behind, in chi-square and in the share of its cost, does not catch up.
        const double Hopeless = 1000, HopelessShare = 2;
        double limit = (HopelessShare * earlier[0].Cost) + (Hopeless * climber.Objective.Variance(statistics));
        var maxima = new List<Maximum>();
        earlier.FindAll(maximum => maximum.Cost <= limit).ForEach(maximum => Climb(maximum.X, statistics, maxima));
        return maxima.Count == 0 ? maxima : Rank(maxima, statistics);
    }

    private void Climb(double[] start, TData statistics, List<Maximum> maxima)
    {
        double best = maxima.Count > 0 ? maxima.Min(maximum => maximum.Cost) : double.PositiveInfinity;
        climber.Point.MoveTo(start);
        if (!climber.Climb(statistics, RoughTolerance, 80, best))
        {
            return;
        }

        TPoint found = climber.Point;
        int known = maxima.FindIndex(maximum => IsSame(maximum.X, found, climber.NoiseVariance(statistics)));
        if (known < 0)
        {
            maxima.Add(new([.. found.X], found.Cost));
        }
        else if (found.Cost < maxima[known].Cost)
        {
            maxima[known] = new([.. found.X], found.Cost);
        }
    }

    // Within a tenth of a standard error, and close in the box too, since a flat valley has no standard error.
    private bool IsSame(double[] x, TPoint point, double noiseVariance)
    {
        double[] apart = [.. x.Select((value, a) => _box.Difference(a, value, point.X[a]))];
        double distance = apart.Max(Math.Abs);
        return distance < 1e-9
            || (distance < 0.01 && point.Information.Quadratic(apart) <= 0.01 * noiseVariance);
    }

    // The symmetries of quantum models are nearly always signs and half turns, of one or two parameters at once.
    private IEnumerable<double[]> MirrorImages(double[] x)
    {
        var moves = new List<(int Parameter, double To)>();
        foreach (int a in climber.Objective.DynamicParameters.Concat(Enumerable.Range(0, x.Length)).Distinct())
        {
            double theta = _box.ToTheta(a, x[a]);
            bool angle = _box.IsPeriodic(a) || Math.Abs(_box.Widths[a] - Math.Tau) < 0.3;
            double[] images = angle ? [-theta, theta + Math.PI, theta - Math.PI] : [-theta];
            moves.AddRange(images.Select(image => _box.ToUnit(a, image)).Where(to => _box.IsPeriodic(a) || to is >= 0 and <= 1)
                .Select(to => (a, _box.Confine(a, to))).DistinctBy(move => Math.Round(move.Item2, 9)));
        }

        var pairs = moves.SelectMany(
            one => moves.Where(other => other.Parameter > one.Parameter), (one, other) => new[] { one, other });
        return moves.Select(move => new[] { move }).Concat(pairs).Select(together =>
        {
            double[] image = [.. x];
            Array.ForEach(together, move => image[move.Parameter] = move.To);
            return image;
        });
    }

    private List<Maximum> Rank(List<Maximum> maxima, TData statistics)
    {
        maxima.Sort((one, other) => one.Cost.CompareTo(other.Cost));
        double lowest = maxima[0].Cost, noise = climber.Objective.Variance(statistics);
        for (int i = 0; i < Math.Min(maxima.Count, 8) && maxima[i].Cost <= lowest + (0.01 * noise); i++)
        {
            climber.Point.MoveTo(maxima[i].X);
            climber.Climb(statistics, FineTolerance, 200);
            maxima[i] = new([.. climber.Point.X], climber.Point.Cost);
            noise = Math.Min(noise, climber.NoiseVariance(statistics));
        }

        // Rounding must not choose between the equal maxima of a symmetry, or the order of the shots would.
        double level = (maxima.Min(maximum => maximum.Cost) * (1 + 1e-11)) + (1e-7 * noise);
        double[] guess = _box.Guess;
        Maximum best = maxima.Where(maximum => maximum.Cost <= level)
            .MinBy(maximum => maximum.X.Select((x, a) => Math.Pow(_box.Difference(a, x, guess[a] + (0.01 / (1 + a))), 2)).Sum())!;
        maxima.Remove(best);
        maxima.Insert(0, best);
        if (!best.X.AsSpan().SequenceEqual(climber.Point.X))
        {
            climber.Point.MoveTo(best.X);
            climber.Climb(statistics, FineTolerance, 20);
        }

        return maxima;
    }
}
