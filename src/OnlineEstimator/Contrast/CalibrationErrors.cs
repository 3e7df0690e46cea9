using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Detection;

namespace OnlineSme.Contrast;

/// <summary>What the errors of a measured <see cref="Mixer"/> do to a fit.</summary>
/// <remarks>
/// An error e_c of the mixer adds e_c d_c to the residual, where d_c is one converter's signal, put in its own place or in Q's.
/// With D = G d, that moves the score by D e. The mixer in turn moves by B times the estimate's error, through the state's noise:
/// <code>
/// Sigma -> T (Sigma + N D Var(e) D^T) T^T,     T = (1 + D B I^-1)^-1.
/// </code>
/// </remarks>
internal sealed class CalibrationErrors
{
    // Below this share of the noise, the state's part moves the mixer too little to matter.
    private const double LeastStateShare = 0.005;
    private const double Step = 1e-5;

    private readonly SmallMatrix _added, _feedback, _feedbackTransposed, _half;

    /// <param name="tables">The model's.</param>
    /// <param name="statistics">The calibrated shots.</param>
    /// <param name="mixer">What has been undone in them.</param>
    /// <param name="bands">Each converter's band, if it is calibrated.</param>
    /// <param name="point">The fit.</param>
    /// <param name="bread">I-hat^-1 there.</param>
    /// <param name="function">Gives its residuals, if there are any.</param>
    /// <param name="moved">What would be left to undo after a step along a parameter.</param>
    public CalibrationErrors(
        ContrastTables tables,
        RecordStatistics statistics,
        Mixer mixer,
        NoiseBand?[] bands,
        ContrastPoint point,
        SmallMatrix bread,
        ContrastFunction? function,
        Func<int, double, Mixer?> moved)
    {
        int p = point.X.Length;
        var calibrated = bands.Index().Where(each => each.Item is not null).Select(each => (To: each.Index, Band: each.Item!));
        Entries =
        [
            .. calibrated.Select(each =>
                (each.To, each.To, (0.5 / each.Band.Dof) + (bands.Count(b => b == each.Band) * Math.Pow(each.Band.Doubt, 2)))),
            .. calibrated.Where(each => tables.Model.Converters[each.To].IsQ)
                .Select(each => (each.To, each.To - 1, 1 / each.Band.Dof)),
        ];
        Dof = calibrated.Min(each => each.Band.Dof);

        // Sums over the settings of G d, d d^T and d . residual, per shot.
        Matrix<double> pulls = Matrix<double>.Build.Dense(p, Entries.Length);
        Matrix<double> products = Matrix<double>.Build.Dense(Entries.Length, Entries.Length);
        var overlaps = new double[Entries.Length];
        foreach (int s in statistics.Active)
        {
            AlignedMatrix directions = Directions(tables, s, point, mixer);
            double Along(ReadOnlySpan<double> row, int c) =>
                statistics.Share(s) * TensorPrimitives.Dot<double>(row, directions.Row(c));
            pulls.MapIndexedInplace((a, c, sum) => sum + Along(point.Records[s].Row(1 + a), c), Zeros.Include);
            products.MapIndexedInplace((b, c, sum) => sum + Along(directions.Row(b), c), Zeros.Include);
            for (int c = 0; c < overlaps.Length && function is not null; c++)
            {
                overlaps[c] += Along(function.Residual(point, statistics, s).Row(0), c);
            }
        }

        Matrix<double> inverse = Matrix<double>.Build.Dense(p, p, (a, b) => bread[a, b]);
        Matrix<double> variances = Matrix<double>.Build.DenseOfDiagonalArray([.. Entries.Select(entry => entry.Variance)]);
        Matrix<double> slopes = calibrated.Any(each => each.Band.StateShare > LeastStateShare)
            ? Slopes(tables, point.X, moved)
            : Matrix<double>.Build.Dense(Entries.Length, p);
        _feedback = Small((Matrix<double>.Build.DenseIdentity(p) + (pulls * slopes * inverse)).Inverse());
        _feedbackTransposed = _feedback.Transposed();
        _half = new(p);

        Matrix<double> stiffness = products - (pulls.Transpose() * inverse * pulls) + (variances.Inverse() / statistics.Shots);
        double[] shown = PseudoInverse.Of(Small(stiffness)).Inverse * overlaps;
        Explained = statistics.Shots * TensorPrimitives.Dot<double>(shown, overlaps);

        // Where the residual shows that this mixer is further off than is usual, that is its error.
        variances.SetDiagonal([.. Entries.Zip(shown, (entry, error) => Math.Max(entry.Variance, error * error))]);
        _added = Small(pulls * variances * pulls.Transpose());
    }

    /// <summary>
    /// The mixer's errors: the share of converter From's signal that is left in converter To, and its variance.
    /// </summary>
    public (int To, int From, double Variance)[] Entries { get; }

    /// <summary>The degrees of freedom of the worst measured noise level.</summary>
    public double Dof { get; }

    /// <summary>The part of shots times the squared residual that these errors account for.</summary>
    public double Explained { get; }

    /// <summary>Turns Sigma for a known mixer into that for the measured one. Does not allocate.</summary>
    public void Widen(SmallMatrix sigma, long shots) =>
        sigma.SetProduct(_half.SetProduct(_feedback, sigma.Add(shots, _added)), _feedbackTransposed);

    private static SmallMatrix Small(Matrix<double> matrix) => SmallMatrix.Of(matrix.RowCount, (a, b) => matrix[a, b]);

    private AlignedMatrix Directions(ContrastTables tables, int setting, ContrastPoint point, Mixer mixer)
    {
        FrontEnd frontEnd = tables.Settings[setting].FrontEnd;
        double[] signal = point.Signal(setting, mixer);
        var directions = new AlignedMatrix(Entries.Length, signal.Length);
        foreach (var (c, entry) in Entries.Index())
        {
            frontEnd.Column(signal, entry.From).CopyTo(frontEnd.Column(directions.Row(c), entry.To));
        }

        return directions;
    }

    // B, by differences.
    private Matrix<double> Slopes(ContrastTables tables, double[] x, Func<int, double, Mixer?> moved)
    {
        Matrix<double> slopes = Matrix<double>.Build.Dense(Entries.Length, x.Length);
        Mixer? here = moved(0, 0);
        foreach (int a in tables.Settings.SelectMany(setting => setting.Equations.DynamicParameters).Distinct())
        {
            double step = x[a] < 0.5 ? Step : -Step;
            if (here is not null && moved(a, step) is { } there)
            {
                slopes.SetColumn(a, [.. Entries.Select(entry => (entry.To == entry.From
                    ? there.Gains[entry.To] - here.Gains[entry.To]
                    : there.Leans[entry.To] - here.Leans[entry.To]) / step)]);
            }
        }

        return slopes;
    }
}
