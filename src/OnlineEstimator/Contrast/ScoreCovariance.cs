using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>Sigma-hat at the current estimate, in unit coordinates, and its sandwich. Does not allocate once warm.</summary>
/// <remarks>
/// A row's score is eta_i = G (x_i - mu), so Sigma-hat = G Cov(x) G^T, with the paper's divisor. G lies in the span of the basis,
/// so this is H Cov(z) H^T with H = G B^T: the shots need not be kept, and no score is taken at a stale estimate.
/// </remarks>
internal sealed class ScoreCovariance(ContrastTables tables, Calibration? calibration = null, Priors? priors = null)
{
    private readonly int _count = tables.Box.Count;
    private readonly AlignedMatrix?[] _projected = new AlignedMatrix?[tables.Settings.Length];
    private readonly AlignedMatrix?[] _weighted = new AlignedMatrix?[tables.Settings.Length];
    private readonly SmallMatrix?[] _settingSigma = new SmallMatrix?[tables.Settings.Length];

    // The information that lies outside the basis: in the last setting measured, and in all.
    private readonly SmallMatrix _missed = new(tables.Box.Count), _outside = new(tables.Box.Count);

    public Sandwich Sandwich { get; } = new(tables.Box.Count);

    /// <summary>The largest share of any parameter's sensitivity, by squares, that lies outside the basis.</summary>
    public double OutsideShare { get; private set; }

    /// <summary>H for one setting, p x k.</summary>
    public AlignedMatrix Projected(int setting) => _projected[setting] ??= new(_count, tables.Bases[setting].Size);

    /// <summary>One setting's Sigma. Where it comes from the model, the caller fills it before <see cref="Compute"/>.</summary>
    public SmallMatrix SettingSigma(int setting) => _settingSigma[setting] ??= new(_count);

    public void Compute(ContrastPoint point, RecordStatistics statistics)
    {
        point.Scatter.Clear();
        _outside.Clear();
        foreach (int setting in statistics.Active)
        {
            if (statistics[setting].NeedsModelCovariance)
            {
                tables.Bases[setting].Project(point.Slopes(setting), Projected(setting));
            }
            else
            {
                Measure(point, statistics[setting], setting, SettingSigma(setting));
                _outside.Add(statistics.Share(setting), _missed);
            }

            point.Scatter.Add(statistics.Share(setting), SettingSigma(setting));
        }

        priors?.AddToScatter(point.Scatter, statistics.Shots);
        calibration?.Errors?.Widen(point.Scatter, statistics.Shots);

        // Information so slight that the error would be ten thousand boxes wide is a zero that the climb stopped just short of.
        Sandwich.Compute(point, Math.Max(point.Negligible, 2e-8 * point.Cost / tables.Length));
        Sandwich.Enclose(_outside, _outside);
        OutsideShare = 0;
        for (int a = 0; a < _count; a++)
        {
            double share = Sandwich.Bread.Determines(a) ? _outside[a, a] / Sandwich.Bread.Inverse[a, a] : 0;
            OutsideShare = Math.Max(OutsideShare, share);
        }
    }

    /// <summary>Fills and returns <paramref name="sigma"/>, the covariance of one setting's scores as its rows show it.</summary>
    public SmallMatrix Measure(ContrastPoint point, Moments moments, int setting, SmallMatrix sigma)
    {
        ScoreBasis basis = tables.Bases[setting];
        AlignedMatrix projected = Projected(setting), weighted = _weighted[setting] ??= new(_count, basis.Size);
        basis.Project(point.Slopes(setting), projected);
        MatrixKernels.Multiply(projected.View, moments.Scatter.View, weighted.View);
        MatrixKernels.Dots(weighted.View, projected.View, sigma.Values, _count);
        MatrixKernels.Dots(projected.View, projected.View, _missed.Values, _count);
        TensorPrimitives.Subtract<double>(point.SettingInformation[setting].Values, _missed.Values, _missed.Values);

        // Whatever the basis misses is counted as white noise of the measured size, so that it can never shrink an error bar.
        sigma.Add(basis.SquaresPerOutsideDirection(moments), _missed);
        TensorPrimitives.Divide<double>(sigma.Values, moments.Rows, sigma.Values);
        return sigma;
    }
}
