using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Diagnostics;

/// <summary>
/// One column's noise where averaged rows are too few to show their scatter. It is read from the residual along the slowest
/// cosines, which a filter passes as it does the signal.
/// </summary>
internal sealed class ResidualNoise
{
    // The band is twice as wide as the one that holds this share of the signal's slopes, and has at least so many lines.
    private const double SignalShare = 0.8;
    private const int LeastLines = 16;

    // What the fit leaves of a cosine must be this share of it, or it is mostly fast detail.
    private const double LeastShare = 0.5;

    private readonly double[] _lagSums = new double[RecordCovariance.Lags + 1];

    public ResidualNoise(ContrastFit fit, int column)
    {
        double sum = 0;
        foreach (int s in fit.Statistics.Active.Where(s => fit.Statistics[s].Shots > 1))
        {
            SettingModel setting = fit.Tables.Settings[s];
            double[] residual = fit.Function.Residual(fit.Point, fit.Statistics, s).Row(0).ToArray();
            ReadOnlySpan<double> own = setting.FrontEnd.Column(residual, column);
            for (int lag = 0; lag < Math.Min(_lagSums.Length, own.Length); lag++)
            {
                _lagSums[lag] += fit.Statistics[s].Shots * TensorPrimitives.Dot(own[lag..], own[..^lag]);
            }

            AlignedMatrix directions = Directions(fit, s, column);
            var covariance = new RecordCovariance(setting, directions.Rows);
            bool known = directions.Rows > 0 && covariance.Compute(fit.Point.X, directions.View);
            for (int i = 0; i < directions.Rows && known; i++)
            {
                sum += fit.Statistics[s].Shots * Math.Pow(TensorPrimitives.Dot<double>(directions.Row(i), residual), 2)
                    / covariance[i, i];
                Dof++;
            }
        }

        Ratio = sum / Dof;
    }

    /// <summary>The measured variance over the model's; NaN if it cannot be told.</summary>
    public double Ratio { get; }

    public double Dof { get; }

    /// <summary>That of the whole residual.</summary>
    public double Correlation(int lag) => _lagSums[lag] / _lagSums[0];

    // The fit has taken the noise along the slopes, so the cosines are made orthogonal to those.
    private static AlignedMatrix Directions(ContrastFit fit, int s, int column)
    {
        FrontEnd frontEnd = fit.Tables.Settings[s].FrontEnd;
        List<double[]> rows = [], cosines = NoiseCosines.Of(frontEnd, column);
        for (int a = 0; a < fit.Point.X.Length; a++)
        {
            Orthonormal.TryAdd(rows, frontEnd.Column(fit.Point.Records[s].Row(1 + a), column), 1e-6);
        }

        int slopes = rows.Count;
        double[] shares = [.. cosines.Select(cosine => rows.Sum(row => Math.Pow(TensorPrimitives.Dot<double>(row, cosine), 2)))];
        int signal = Enumerable.Range(0, shares.Length + 1).First(count => shares[..count].Sum() >= SignalShare * shares.Sum());
        foreach (double[] cosine in cosines.Take(Math.Max(LeastLines + slopes, 2 * signal)))
        {
            Orthonormal.TryAdd(rows, cosine, LeastShare);
        }

        var directions = new AlignedMatrix(rows.Count - slopes, fit.Tables.Length);
        for (int i = 0; i < directions.Rows; i++)
        {
            rows[slopes + i].CopyTo(frontEnd.Column(directions.Row(i), column));
        }

        return directions;
    }
}
