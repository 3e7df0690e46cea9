using OnlineSme.Dynamics;
using OnlineSme.Fitting;
using OnlineSme.Numerics;

namespace OnlineSme.Diagnostics;

/// <summary>The fluctuations that the model predicts at a fit, setting by setting.</summary>
internal sealed class ModelNoise(ContrastFit fit)
{
    private readonly int _count = fit.Prepared.Box.Count;
    private readonly RecordCovariance?[] _scores = new RecordCovariance?[fit.Prepared.Settings.Length];
    private double[] _amplitudes = [];
    private double _factor = 1;

    /// <summary>A setting's lag sums, and the covariance of its scores.</summary>
    public RecordCovariance this[int setting] => _scores[setting] ??= new(fit.Prepared.Settings[setting], _count);

    /// <summary>False if the model is too stiff to follow at the estimate.</summary>
    public bool TryCompute() => fit.Statistics.Active.All(setting =>
    {
        Array.Fill(this[setting].Amplitudes, 1);
        return this[setting].Compute(fit.Point.X, fit.Point.Slopes(setting));
    });

    /// <summary>The model's Sigma for one setting.</summary>
    public double[] Sigma(int setting) =>
        [.. Enumerable.Range(0, _count * _count).Select(at => this[setting][at / _count, at % _count])];

    /// <summary>Gives the sandwich the covariance of each setting that has too few averaged rows to show its own.</summary>
    /// <param name="amplitudes">A factor on each column's noise.</param>
    /// <param name="factor">A further factor on the variance.</param>
    public void FillSandwich(double[] amplitudes, double factor)
    {
        (_amplitudes, _factor) = (amplitudes, factor);
        foreach (int setting in fit.Statistics.Active.Where(setting => fit.Statistics[setting].NeedsModelCovariance))
        {
            if (amplitudes.AsSpan().ContainsAnyExcept(1))
            {
                amplitudes.CopyTo(this[setting].Amplitudes, 0);
                this[setting].Compute(fit.Point.X, fit.Point.Slopes(setting));
            }

            Array.ConvertAll(Sigma(setting), value => factor * value).CopyTo(fit.Sandwich.SettingSigma(setting), 0);
        }

        fit.Sandwich.Compute(fit.Point, fit.Statistics);
    }

    /// <summary>Cov(B x) for a setting, scaled as in the last <see cref="FillSandwich"/>; null if it takes too much work.</summary>
    public AlignedMatrix? Coordinates(int setting)
    {
        AlignedMatrix basis = fit.Prepared.Bases[setting].Vectors();
        var covariance = new RecordCovariance(fit.Prepared.Settings[setting], basis.Rows);
        _amplitudes.CopyTo(covariance.Amplitudes, 0);
        if (!covariance.Compute(fit.Point.X, basis.View))
        {
            return null;
        }

        var result = new AlignedMatrix(basis.Rows, basis.Rows);
        for (int i = 0; i < basis.Rows; i++)
        {
            for (int j = 0; j < basis.Rows; j++)
            {
                result[i, j] = _factor * covariance[i, j];
            }
        }

        return result;
    }
}
