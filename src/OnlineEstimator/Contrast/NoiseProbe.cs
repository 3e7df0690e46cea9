using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>The noise of a converter along one cosine, and for Q its covariance with I along the same.</summary>
internal readonly record struct NoiseLine(double Variance, double WithI);

/// <summary>
/// The calibrated converters' noise along their <see cref="NoiseCosines"/>, as measured and as the model has it. Spectra are
/// [converter][cosine], pooled over the settings, and empty for the other converters.
/// </summary>
internal sealed class NoiseProbe
{
    private readonly ContrastTables _tables;
    private readonly int[] _first;
    private readonly AlignedMatrix _cosines;
    private readonly (AlignedMatrix Coordinates, RecordCovariance Covariance)?[] _settings;

    public NoiseProbe(ContrastTables tables)
    {
        _tables = tables;
        _settings = new (AlignedMatrix, RecordCovariance)?[tables.Settings.Length];
        FrontEnd frontEnd = tables.Settings[0].FrontEnd;
        List<double[]>[] all =
            [.. frontEnd.Converters.Select((each, k) => each.Path.Calibrate ? NoiseCosines.Of(frontEnd, k) : [])];
        _first = [.. Enumerable.Range(0, all.Length + 1).Select(k => all.Take(k).Sum(rows => rows.Count))];
        _cosines = new(_first[^1], tables.Length);
        foreach (var (k, rows) in all.Index())
        {
            foreach (var (n, row) in rows.Index())
            {
                row.CopyTo(frontEnd.Column(_cosines.Row(_first[k] + n), k));
            }
        }
    }

    /// <summary>The degrees of freedom of each measured line.</summary>
    public static double Dof(RecordStatistics statistics) => statistics.Active.Sum(setting => Dof(statistics[setting]));

    /// <param name="statistics">The shots.</param>
    /// <param name="lone">
    /// Gives what stands in for the scatter that a setting's lone row lacks: its residual, and the orthonormal directions in
    /// which that is not noise.
    /// </param>
    public NoiseLine[][] Measured(
        RecordStatistics statistics, Func<int, (double[] Residual, List<double[]> Fitted)> lone) => Pool(statistics, setting =>
    {
        Moments moments = statistics[setting];
        if (moments.Rows == 1)
        {
            var (residual, fitted) = lone(setting);
            double[] along = Along([.. residual], fitted);
            return (a, b) => moments.Shots * along[a] * along[b];
        }

        AlignedMatrix coordinates = Of(setting).Coordinates, weighted = new(coordinates.Rows, coordinates.Columns);
        MatrixKernels.Multiply(coordinates.View, moments.Scatter.View, weighted.View);
        return (a, b) => TensorPrimitives.Dot<double>(weighted.Row(a), coordinates.Row(b)) / Dof(moments);
    });

    /// <summary>Null where the model is undefined, or too stiff to follow.</summary>
    public NoiseLine[][]? Expected(RecordStatistics statistics, double[] x, bool withState) =>
        statistics.Active.All(setting => Of(setting).Covariance.Compute(x, _cosines.View, withState))
            ? Pool(statistics, setting => (a, b) => Of(setting).Covariance[a, b])
            : null;

    private static double Dof(Moments moments) => Math.Max(1, moments.Rows - 1);

    // What is left along each cosine without those directions, scaled up for the noise that went with them.
    private double[] Along(double[] residual, List<double[]> fitted)
    {
        const double LeastShare = 0.05;
        fitted.ForEach(row => Lanes.AddScaled(row, -TensorPrimitives.Dot<double>(row, residual), residual));
        double Left(int n) => 1 - fitted.Sum(row => Math.Pow(TensorPrimitives.Dot<double>(row, _cosines.Row(n)), 2));
        return [.. Enumerable.Range(0, _cosines.Rows)
            .Select(n => TensorPrimitives.Dot<double>(residual, _cosines.Row(n)) / Math.Sqrt(Math.Max(LeastShare, Left(n))))];
    }

    private (AlignedMatrix Coordinates, RecordCovariance Covariance) Of(int setting)
    {
        if (_settings[setting] is null)
        {
            var coordinates = new AlignedMatrix(_cosines.Rows, _tables.Bases[setting].Size);
            _tables.Bases[setting].Project(_cosines.View, coordinates);
            _settings[setting] = (coordinates, new(_tables.Settings[setting], _cosines.Rows));
        }

        return _settings[setting]!.Value;
    }

    private NoiseLine[][] Pool(RecordStatistics statistics, Func<int, Func<int, int, double>> covarianceOf)
    {
        Converter[] converters = _tables.Model.Converters;
        NoiseLine[][] spectra = [.. converters.Select((_, k) => new NoiseLine[_first[k + 1] - _first[k]])];
        foreach (int setting in statistics.Active)
        {
            Func<int, int, double> covariance = covarianceOf(setting);
            double share = Dof(statistics[setting]) / Dof(statistics);
            foreach (var (k, spectrum) in spectra.Index())
            {
                for (int n = 0, row = _first[k]; n < spectrum.Length; n++, row++)
                {
                    spectrum[n] = new(
                        spectrum[n].Variance + (share * covariance(row, row)),
                        converters[k].IsQ ? spectrum[n].WithI + (share * covariance(row, _first[k - 1] + n)) : 0);
                }
            }
        }

        return spectra;
    }
}
