using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>The paper's contrast, with its score and information matrix.</summary>
/// <remarks>
/// In working units, with each setting weighted by its share of the shots:
/// Phi = mu . mean - |mu|^2 / 2 = constant - |mean - mu|^2 / 2, score = G (mean - mu), and I-hat = G G^T.
/// The residual form loses no digits to a large offset.
/// </remarks>
internal sealed class ContrastFunction(ContrastTables tables, Mixer? mixer = null, Priors? priors = null)
    : IObjective<ContrastPoint, RecordStatistics>
{
    private readonly int _parameters = tables.Box.Count;
    private readonly MeanRecord?[] _means = new MeanRecord?[tables.Settings.Length];
    private readonly AlignedMatrix _residual = new(1, tables.Length);

    /// <summary>What has been undone in the statistics, if anything.</summary>
    public Mixer? Mixer => mixer;

    public Priors? Priors => priors;

    public ParameterBox Box => tables.Box;

    public IEnumerable<int> DynamicParameters => tables.Settings.SelectMany(setting => setting.Equations.DynamicParameters);

    public double WorkPerPoint => tables.Search.WorkPerPoint;

    public int Length => tables.Length;

    public ContrastPoint NewPoint() => new(tables);

    public double Variance(RecordStatistics statistics) => 1.0 / statistics.Shots;

    public List<double[]> Peaks(RecordStatistics statistics, int count) => tables.Search.Peaks(statistics, count, mixer);

    public bool Measure(ContrastPoint point, RecordStatistics statistics)
    {
        Span<double> score = stackalloc double[_parameters];
        point.Cost = point.Negligible = 0;
        Array.Clear(point.Score);
        point.Information.Clear();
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
            Lanes.AddScaled(score, share, point.Score);
            point.Information.Add(share, point.SettingInformation[setting]);
        }

        point.Cost += (priors?.Penalty(point.X) ?? 0) / statistics.Shots;
        priors?.AddTo(point, point.X, statistics.Shots);
        return true;
    }

    /// <summary>mean - mu for one setting, valid until the next call on this contrast.</summary>
    public AlignedMatrix Residual(ContrastPoint point, RecordStatistics statistics, int setting)
    {
        TensorPrimitives.Subtract(statistics[setting].Mean.Row(0), point.Records[setting].Row(0), _residual.Row(0));
        return _residual;
    }

    /// <summary>mu at one point less mu at another, for a setting that both hold.</summary>
    public static AlignedMatrix Difference(ContrastPoint to, ContrastPoint from, int setting)
    {
        var difference = new AlignedMatrix(1, to.Records[setting].Columns);
        TensorPrimitives.Subtract(to.Records[setting].Row(0), from.Records[setting].Row(0), difference.Row(0));
        return difference;
    }

    /// <summary>Makes sure that the point holds a setting's mean record. False where the model is undefined.</summary>
    public bool Evaluate(ContrastPoint point, int setting)
    {
        if (point.Evaluated[setting])
        {
            return true;
        }

        MeanRecord mean = _means[setting] ??= new(tables.Settings[setting]);
        AlignedMatrix record = point.Records[setting] ??= mean.NewResult();
        if (!mean.Evaluate(point.X, record, mixer))
        {
            return false;
        }

        MatrixView slopes = point.Slopes(setting);
        SmallMatrix information = point.SettingInformation[setting] ??= new(_parameters);
        MatrixKernels.Dots(slopes, slopes, information.Values, _parameters);
        point.Energy[setting] = TensorPrimitives.SumOfSquares<double>(record.Row(0));
        return point.Evaluated[setting] = true;
    }
}
