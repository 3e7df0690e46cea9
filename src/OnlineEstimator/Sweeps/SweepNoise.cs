using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>
/// The noise of one shot at each point, as a fit leaves it, and the sandwich from that. Does not allocate once warm.
/// </summary>
/// <remarks>
/// A point may have a single row, so the scatter is taken about the fit: C_j = (sum_i w_i r_i r_i^T + h_j C) / n_j over its n_j
/// rows' residuals. The fit absorbs the share h_j of one row's noise, its leverage, and the pooled C makes that up. Then
/// Sigma-hat = sum_j share_j G_j C_j G_j^T, which holds also when points are chosen from earlier results.
/// </remarks>
internal sealed class SweepNoise(Model model)
{
    private readonly int _count = model.Parameters.Count, _columns = model.Columns.Count;
    private Noise[] _noise = [];

    public static Noise Unit => new(1, 0, 1);

    public Sandwich Sandwich { get; } = new(model.Parameters.Count);

    /// <summary>C, from all rows' residuals.</summary>
    public Noise Pooled { get; private set; }

    /// <summary>Whether every point is taken to have that noise.</summary>
    public bool IsPooled { get; private set; }

    /// <summary>The residuals that the parameters leave.</summary>
    public double ResidualDof { get; private set; }

    /// <summary>The degrees of freedom of V-hat: Satterthwaite's, for the parameter that rests on the fewest rows.</summary>
    public double Dof { get; private set; }

    public Noise this[int point] => _noise[point];

    /// <summary>score += G residual.</summary>
    [MethodImpl(Lanes.Inline)]
    public static void AddScore(Span<double> score, ReadOnlySpan<Complex> slopes, Complex residual)
    {
        for (int a = 0; a < slopes.Length; a++)
        {
            score[a] += Noise.Dot(slopes[a], residual);
        }
    }

    /// <summary>matrix += weight G noise G^T.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddOuter(Span<double> matrix, double weight, ReadOnlySpan<Complex> slopes, Noise noise)
    {
        for (int a = 0; a < slopes.Length; a++)
        {
            AddScore(matrix.Slice(a * slopes.Length, slopes.Length), slopes, (noise * slopes[a]).Times(weight));
        }
    }

    /// <summary>influence = bread G.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Influence(SmallMatrix bread, ReadOnlySpan<Complex> slopes, Span<Complex> influence)
    {
        for (int a = 0; a < slopes.Length; a++)
        {
            Span<double> row = bread.Row(a);
            Complex sum = default;
            for (int b = 0; b < slopes.Length; b++)
            {
                sum += slopes[b].Times(row[b]);
            }

            influence[a] = sum;
        }
    }

    /// <summary>weight Tr[G^T influence].</summary>
    [MethodImpl(Lanes.Inline)]
    public static double Leverage(double weight, ReadOnlySpan<Complex> influence, ReadOnlySpan<Complex> slopes)
    {
        double sum = 0;
        for (int a = 0; a < slopes.Length; a++)
        {
            sum += Noise.Dot(influence[a], slopes[a]);
        }

        return weight * sum;
    }

    /// <summary>Fills the point's scatter, and the sandwich.</summary>
    public void Compute(SweepTrial point, SweepStatistics data, bool averagesUnknown, Priors? priors)
    {
        // Information so slight that the error would be ten thousand boxes wide is a zero that the climb stopped just short of.
        double negligible = Math.Max(point.Negligible, 2e-8 * point.Cost / (data.Active.Length * _columns));
        Sandwich.Bread.Compute(point.Information, negligible);
        Noise all = default;
        foreach (int j in data.Active)
        {
            all += data[j].ScatterAbout(point.Values[j][0]);
        }

        ResidualDof = (data.Rows * _columns) - Math.Min(_count - Sandwich.Bread.Nullity, data.Active.Length * _columns);
        Pooled = _columns / Math.Max(1, ResidualDof) * all;

        // Means of many shots are normal, so a few will do, if they are taken as alike.
        IsPooled = averagesUnknown ? data.Rows - data.Active.Length < TestLevels.EnoughRows
            : data.Shots > data.Rows && data.Rows < TestLevels.EnoughRows;
        _noise = _noise.Length < point.Values.Count ? new Noise[2 * point.Values.Count] : _noise;
        Dof = Math.Min(ResidualDof, Fill(point, data));
        priors?.AddToScatter(point.Scatter, data.Shots);
        Sandwich.Enclose(point.Scatter, Sandwich.VHat);
    }

    // Returns the degrees of freedom.
    private double Fill(SweepTrial point, SweepStatistics data)
    {
        Span<Complex> influence = stackalloc Complex[_count];
        Span<double> sums = stackalloc double[_count], squares = stackalloc double[_count];
        point.Scatter.Clear();
        foreach (int j in data.Active)
        {
            Span<Complex> jet = point.Values[j];
            PointMoments rows = data[j];
            double share = data.Share(j);
            Influence(Sandwich.Bread.Inverse, jet[1..], influence);
            double leverage = Leverage(share / _columns, influence, jet[1..]);
            for (int a = 0; a < _count; a++)
            {
                double weight = share * Noise.Dot(influence[a], influence[a]);
                sums[a] += weight;
                squares[a] += weight * weight / rows.Rows;
            }

            _noise[j] = IsPooled ? Pooled : 1.0 / rows.Rows * (rows.ScatterAbout(jet[0]) + (leverage * Pooled));
            AddOuter(point.Scatter.Values, share, jet[1..], _noise[j]);
        }

        double dof = double.PositiveInfinity;
        for (int a = 0; a < _count && !IsPooled; a++)
        {
            dof = model.Quantities.Matters[a] && squares[a] > 0 ? Math.Min(dof, sums[a] * sums[a] / squares[a]) : dof;
        }

        return dof;
    }
}
