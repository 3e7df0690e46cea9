using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>A heterodyne's Q, delivered as (1 + imbalance) Q + skew I. What is not significant is 0.</summary>
/// <param name="Converter">The index of that Q.</param>
/// <param name="Imbalance">Its gain over I's, less 1.</param>
/// <param name="Skew">The share of I in it.</param>
internal sealed record MixerFlaw(int Converter, double Imbalance, double Skew);

/// <summary>Measures the mixers from the noise, which they skew as they do the signal.</summary>
/// <remarks>
/// Differences of samples 1, 2 and 3 bins apart each give an estimate. A mixer makes the three agree. Slow noise makes them grow
/// with the lag, and a spur at any frequency makes one at least twice another.
/// </remarks>
internal static class MixerCheck
{
    private const int Lags = RecordCovariance.Lags;
    private const double Agreement = 1.6;

    public static IEnumerable<MixerFlaw> Run(ContrastFit fit, ModelNoise model, NoiseLevels noise) =>
        CrossProducts.PairsOf(fit.Tables.Model).Select((k, pair) => Measure(fit, model, noise, k, pair))
            .Where(flaw => flaw.Imbalance != 0 || flaw.Skew != 0);

    private static MixerFlaw Measure(ContrastFit fit, ModelNoise model, NoiseLevels noise, int k, int pair)
    {
        int bins = fit.Tables.Settings[0].FrontEnd.Bins;
        int[] settings = [.. fit.Statistics.Active.Where(s => fit.Statistics[s].Cross.Dof > 0)];
        double rows = settings.Sum(s => fit.Statistics[s].Cross.Dof);
        if (rows == 0 || bins <= 2 * Lags)
        {
            return new(k, 0, 0);
        }

        // Half the squared differences at each lag, for one shot.
        double[] Differences(Func<int, double[]> sums) => [.. Enumerable.Range(1, Lags).Select(lag => settings.Sum(s =>
            fit.Statistics[s].Cross.Dof / rows * ((sums(s)[0] * (bins - lag) / bins) - sums(s)[lag])))];
        double[] Measured(int column) => Differences(s => [.. fit.Statistics[s].LagProducts.Skip(column * Lags).Take(Lags)
            .Prepend(TensorPrimitives.Sum<double>(fit.Statistics[s].Squares.Row(0).Slice(column * bins, bins)))
            .Select(sum => sum / (fit.Statistics[s].Rows - 1))]);
        double[] Expected(int column) => Differences(s => [.. model[s].LagSums.Skip(column * (Lags + 1)).Take(Lags + 1)]);
        double[] i = Measured(k - 1), q = Measured(k), cross = Differences(s => fit.Statistics[s].Cross.PerShot(pair));
        double[] expectedI = Expected(k - 1), expectedQ = Expected(k);

        // A filter leaves fewer independent samples. What the state adds to the differences is not worked out for I with Q.
        double dof = Math.Min(noise.Columns[k].Dof, rows * bins) * Math.Min(1, i[0] / i[^1]) / 1.5;
        double state = fit.Tables.Model.Systems[0].IsShaped || fit.Tables.Model.IsFiltered ? 0
            : Math.Abs(((expectedI[0] + expectedQ[0]) / 2 / (bins - 1) / model[settings[0]].WhiteLevels[k]) - 1);
        double floor = Math.Max(TestLevels.MixerFlaw, state);
        double skew = Common([.. cross.Zip(i, (product, squares) => product / squares)], 1 / Math.Sqrt(dof), floor);
        double[] gains = [.. i.Select((squares, lag) =>
            Math.Sqrt(Math.Max(0, (q[lag] / squares * expectedI[lag] / expectedQ[lag]) - (skew * skew))) - 1)];
        return new(k, Common(gains, 1 / Math.Sqrt(dof), floor), skew);
    }

    // The mean of estimates that agree and stand out; otherwise 0.
    private static double Common(double[] estimates, double error, double floor)
    {
        double mean = estimates.Average(), sign = Math.Sign(double.IsFinite(mean) ? mean : 0);
        double least = estimates.Min(each => sign * each), most = estimates.Max(each => sign * each);
        return sign * mean > Math.Max(floor, TestLevels.NoiseDeviations * error) && most - error < Agreement * least ? mean : 0;
    }
}
