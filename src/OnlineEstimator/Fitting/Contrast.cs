using System.Numerics.Tensors;
using OnlineSme.Dynamics;
using OnlineSme.Numerics;
using OnlineSme.Statistics;

namespace OnlineSme.Fitting;

/// <summary>The paper's contrast, with its score and information matrix.</summary>
/// <remarks>
/// In working units, with each setting weighted by its share of the shots:
/// Phi = mu . mean - |mu|^2 / 2 = constant - |mean - mu|^2 / 2, score = G (mean - mu), and I-hat = G G^T.
/// The residual form loses no digits to a large offset.
/// </remarks>
internal sealed class Contrast(PreparedModel prepared)
{
    private readonly int _parameters = prepared.Box.Count;
    private readonly MeanRecord?[] _means = new MeanRecord?[prepared.Settings.Length];
    private readonly AlignedMatrix _residual = new(1, prepared.Settings[0].Length);

    public ContrastPoint NewPoint() => new(_parameters, _means.Length);

    /// <summary>Fills the point's cost, score and information. False where the model is undefined.</summary>
    public bool Measure(ContrastPoint point, RecordStatistics statistics)
    {
        Span<double> score = stackalloc double[_parameters];
        (point.Cost, point.Negligible) = (0, 0);
        Array.Clear(point.Score);
        Array.Clear(point.Information);
        foreach (int setting in statistics.Active)
        {
            if (!Evaluate(point, setting))
            {
                return false;
            }

            double share = statistics.Share(setting);
            MatrixKernels.Dots(point.Slopes(setting), Residual(point, statistics, setting).View, score, 0);
            point.Cost += share * TensorPrimitives.SumOfSquares<double>(_residual.Data) / 2;
            point.Negligible += 1e-24 * share * point.Energy[setting];
            TensorPrimitives.MultiplyAdd(score, share, point.Score, point.Score);
            TensorPrimitives.MultiplyAdd<double>(point.SettingInformation[setting], share, point.Information, point.Information);
        }

        return true;
    }

    /// <summary>mean - mu for one setting, valid until the next call on this contrast.</summary>
    public AlignedMatrix Residual(ContrastPoint point, RecordStatistics statistics, int setting)
    {
        TensorPrimitives.Subtract(statistics[setting].Mean.Row(0), point.Records[setting].Row(0), _residual.Row(0));
        return _residual;
    }

    /// <summary>Makes sure that the point holds a setting's mean record. False where the model is undefined.</summary>
    public bool Evaluate(ContrastPoint point, int setting)
    {
        if (point.Evaluated[setting])
        {
            return true;
        }

        MeanRecord mean = _means[setting] ??= new(prepared.Settings[setting]);
        AlignedMatrix record = point.Records[setting] ??= mean.NewResult();
        if (!mean.Evaluate(point.X, record))
        {
            return false;
        }

        MatrixView slopes = point.Slopes(setting);
        double[] information = point.SettingInformation[setting] ??= new double[_parameters * _parameters];
        MatrixKernels.Dots(slopes, slopes, information, _parameters);
        point.Energy[setting] = TensorPrimitives.SumOfSquares<double>(record.Row(0));
        return point.Evaluated[setting] = true;
    }
}
