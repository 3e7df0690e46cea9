using System.Numerics.Tensors;
using OnlineSme.Numerics;
using OnlineSme.Statistics;

namespace OnlineSme.Fitting;

/// <summary>
/// V-hat = I-hat^-1 Sigma-hat I-hat^-1 at the current estimate, in unit coordinates. Does not allocate once warm.
/// </summary>
/// <remarks>
/// A row's score is eta_i = G (x_i - mu), so Sigma-hat = G Cov(x) G^T, with the paper's divisor. G lies in the span of the basis,
/// so this is H Cov(z) H^T with H = G B^T: the shots need not be kept, and no score is taken at a stale estimate.
/// </remarks>
internal sealed class Sandwich(PreparedModel prepared)
{
    private readonly int _count = prepared.Box.Count;
    private readonly AlignedMatrix?[] _projected = new AlignedMatrix?[prepared.Settings.Length];
    private readonly AlignedMatrix?[] _weighted = new AlignedMatrix?[prepared.Settings.Length];
    private readonly double[]?[] _settingSigma = new double[]?[prepared.Settings.Length];

    /// <summary>I-hat^-1, as far as it exists.</summary>
    public PseudoInverse Bread { get; } = new(prepared.Box.Count);

    /// <summary>Sigma-hat.</summary>
    public double[] Sigma { get; } = new double[prepared.Box.Count * prepared.Box.Count];

    public double[] VHat { get; } = new double[prepared.Box.Count * prepared.Box.Count];

    /// <summary>The largest share of any parameter's sensitivity, by squares, that lies outside the basis.</summary>
    public double OutsideShare { get; private set; }

    /// <summary>H for one setting, p x k.</summary>
    public AlignedMatrix Projected(int setting) => _projected[setting] ??= new(_count, prepared.Bases[setting].Size);

    /// <summary>One setting's Sigma. Where it comes from the model, the caller fills it before <see cref="Compute"/>.</summary>
    public double[] SettingSigma(int setting) => _settingSigma[setting] ??= new double[_count * _count];

    public void Compute(ContrastPoint point, RecordStatistics statistics)
    {
        Span<double> outside = stackalloc double[_count * _count], missed = stackalloc double[_count * _count];
        Array.Clear(Sigma);
        foreach (int setting in statistics.Active)
        {
            double share = statistics.Share(setting);
            if (statistics[setting].NeedsModelCovariance)
            {
                prepared.Bases[setting].Project(point.Slopes(setting), Projected(setting));
            }
            else
            {
                ScoreScatter(point, statistics[setting], setting, SettingSigma(setting), missed);
                TensorPrimitives.MultiplyAdd(missed, share, outside, outside);
            }

            TensorPrimitives.MultiplyAdd<double>(SettingSigma(setting), share, Sigma, Sigma);
        }

        // Information so slight that the error would be ten thousand boxes wide is a zero that the climb stopped just short of.
        Bread.Compute(point.Information, Math.Max(point.Negligible, 2e-8 * point.Cost / prepared.Settings[0].Length));
        SmallMatrix.Sandwich(Bread.Inverse, Sigma, VHat, _count);
        SmallMatrix.Sandwich(Bread.Inverse, outside, missed, _count);
        OutsideShare = 0;
        for (int a = 0, at = 0; a < _count; a++, at += _count + 1)
        {
            OutsideShare = Math.Max(OutsideShare, Bread.Determines(a) ? missed[at] / Bread.Inverse[at] : 0);
        }
    }

    /// <summary>The covariance of one setting's scores, from its rows.</summary>
    /// <param name="point">The estimate.</param>
    /// <param name="moments">The setting's statistics.</param>
    /// <param name="setting">Its index.</param>
    /// <param name="sigma">Takes the covariance.</param>
    /// <param name="missed">Takes the part of the setting's information that lies outside the basis.</param>
    public void ScoreScatter(ContrastPoint point, Moments moments, int setting, Span<double> sigma, Span<double> missed)
    {
        ScoreBasis basis = prepared.Bases[setting];
        AlignedMatrix projected = Projected(setting), weighted = _weighted[setting] ??= new(_count, basis.Size);
        basis.Project(point.Slopes(setting), projected);
        MatrixKernels.Multiply(projected.View, moments.Scatter.View, weighted.View);
        MatrixKernels.Dots(weighted.View, projected.View, sigma, _count);
        MatrixKernels.Dots(projected.View, projected.View, missed, _count);

        // Whatever the basis misses is counted as white noise of the measured size, so that it can never shrink an error bar.
        double outside = basis.SquaresPerOutsideDirection(moments);
        for (int at = 0; at < sigma.Length; at++)
        {
            missed[at] = point.SettingInformation[setting][at] - missed[at];
            sigma[at] = (sigma[at] + (outside * missed[at])) / moments.Rows;
        }
    }
}
