using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>
/// One column's noise where the signal is: along the mean record and its derivatives, without the offsets' directions. A filter
/// or a spur far from the signal leaves that as the model has it; a wrong gain does not.
/// </summary>
internal sealed class SignalNoise
{
    // What is left of a direction beside the earlier ones must be this share of it, or it is mostly fast detail.
    private const double LeastShare = 0.3;
    private const double Step = 1e-5;

    private readonly ContrastFit _fit;
    private readonly List<(int Setting, AlignedMatrix Directions, double[] Measured)> _settings = [];

    public SignalNoise(ContrastFit fit, int column, bool withState)
    {
        _fit = fit;
        foreach (int setting in fit.Statistics.Active.Where(setting => fit.Statistics[setting].Rows > 1))
        {
            Add(setting, Coordinates(setting, column));
        }

        Dof = _settings.Sum(each => (fit.Statistics[each.Setting].Rows - 1.0) * each.Measured.Length);
        Ratio = Dof > 0 && withState ? RatioAt(fit.Point.X) : double.NaN;
        double[] slopes = [.. fit.Point.X.Select((_, a) => double.IsNaN(Ratio) ? 0 : Slope(a))];

        // A few rows have little scatter to show, and their mean's residual then says more.
        if (Dof < TestLevels.EnoughRows && Ratio > 0 && new ResidualNoise(fit, column) is { Ratio: > 0 } residual)
        {
            Ratio = ((Dof * Ratio) + (residual.Dof * residual.Ratio)) / (Dof + residual.Dof);
            Dof += residual.Dof;
        }

        // The state's part is far from normal, and known only as well as the parameters.
        Error = Math.Sqrt((3 / Dof) + Math.Max(0, fit.Sandwich.VHat.Quadratic(slopes) / fit.Statistics.Shots));
    }

    /// <summary>The measured variance over the model's; NaN if it cannot be told.</summary>
    public double Ratio { get; }

    /// <summary>The standard error of its logarithm.</summary>
    public double Error { get; }

    public double Dof { get; }

    private List<double[]> Coordinates(int s, int column)
    {
        SettingModel setting = _fit.Tables.Settings[s];
        ScoreBasis basis = _fit.Tables.Bases[s];
        AlignedMatrix record = _fit.Point.Records[s], vector = new(1, setting.Length), projected = new(1, basis.Size);
        List<double[]> rows = [];
        void Take(ReadOnlySpan<double> values, double leastShare)
        {
            values.Slice(column * setting.FrontEnd.Bins, setting.FrontEnd.Bins)
                .CopyTo(setting.FrontEnd.Column(vector.Row(0), column));
            basis.Project(vector.View, projected);
            Orthonormal.TryAdd(rows, projected.Row(0), leastShare);
        }

        // An offset may wander, whether or not it is fitted.
        var values = new double[setting.Length];
        setting.FrontEnd.FillConstant(column, 1, setting.FrontEnd.Column(values, column));
        Take(values, 1e-6);
        var parameters = Enumerable.Range(0, _fit.Point.X.Length);
        parameters.Where(a => OffsetRecord.DependsOn(setting.System, column, a)).ToList()
            .ForEach(a => Take(record.Row(1 + a), 1e-6));
        int offsets = rows.Count;

        // A delay's direction is the signal's edges, which are fast.
        setting.Signal(_fit.Point.X, record.Row(0), _fit.Mixer).CopyTo(values);
        Take(values, LeastShare);
        bool Delays(int a) =>
            setting.System.Columns.Any(each => each.Delay is int slot && setting.System.Coefficients.DependsOn(slot, a));
        parameters.Where(a => !Delays(a)).ToList().ForEach(a => Take(record.Row(1 + a), LeastShare));
        return rows[offsets..];
    }

    private void Add(int setting, List<double[]> rows)
    {
        Moments moments = _fit.Statistics[setting];
        AlignedMatrix coordinates = new(rows.Count, moments.Scatter.Rows), weighted = new(rows.Count, moments.Scatter.Rows);
        foreach (var (i, row) in rows.Index())
        {
            row.CopyTo(coordinates.Row(i));
        }

        var directions = new AlignedMatrix(rows.Count, _fit.Tables.Length);
        MatrixKernels.Multiply(coordinates.View, _fit.Tables.Bases[setting].Vectors().View, directions.View);
        MatrixKernels.Multiply(coordinates.View, moments.Scatter.View, weighted.View);
        _settings.Add((setting, directions, [.. rows.Select((row, i) => TensorPrimitives.Dot<double>(row, weighted.Row(i)))]));
    }

    private double RatioAt(double[] x) => _settings.Sum(each =>
    {
        var covariance = new RecordCovariance(_fit.Tables.Settings[each.Setting], each.Measured.Length);
        return covariance.Compute(x, each.Directions.View) ? each.Measured.Select((sum, i) => sum / covariance[i, i]).Sum()
            : double.NaN;
    }) / Dof;

    private double Slope(int parameter)
    {
        double[] x = [.. _fit.Point.X];
        double step = x[parameter] < 0.5 ? Step : -Step;
        x[parameter] += step;
        return Math.Log(RatioAt(x) / Ratio) / step is var slope && double.IsFinite(slope) ? slope : 0;
    }
}
