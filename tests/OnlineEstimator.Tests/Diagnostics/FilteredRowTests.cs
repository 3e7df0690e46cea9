using MathNet.Numerics.Distributions;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Diagnostics;

/// <summary>A few averaged rows of filtered noise, whose level must come from the model and from the residual.</summary>
public sealed class FilteredRowTests
{
    private const string Bounds = "min = 0.2, max = 3", Filter = "filter = 'bessel(4, 4)'", Delay = "delay = 0.0841";
    private const int Averages = 2000;

    private static readonly Lazy<double[][]> Fluctuations = new(() =>
    {
        double[][] shots = Simulate(Text(Filter), Truth, 1000, seed: 1);
        double[] mean = Mean(shots);
        return [.. shots.Select(shot => shot.Zip(mean, (x, mu) => (x - mu) / Math.Sqrt(shots.Length)).ToArray())];
    });

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Fit_UndeclaredFilter_IsUsableWithTheErrorsOfADeclaredOne(int rows)
    {
        Estimate[] fits = [.. Enumerable.Range(0, 10).Select(seed => Fit(Text(Delay), Rows(rows, Averages, seed), Averages))];
        Estimate declared = Fit(Text(Filter), Rows(rows, Averages, 0), Averages);

        // Each fit is blocked by chance less than once in a hundred times.
        Assert.InRange(fits.Count(fit => fit.Usable && fit.Codes() is [WarningCodes.ColouredNoise]), 9, 10);

        // Two rows' own scatter counts a fifth, and may be nothing. A hint widens the errors.
        Assert.All(
            fits.Where(fit => !fit.Has(WarningCodes.MissingEffect)),
            fit => Assert.InRange(fit["beta"].StandardError!.Value / declared["beta"].StandardError!.Value, 0.8, 3));
    }

    [Fact]
    public void Fit_UndeclaredFilterAndTwiceTheGain_IsBlocked() => Assert.Contains(
        Fit(Text(Delay), Rows(1, Averages, 0, gain: 2), Averages).Warnings,
        warning => warning.Blocking && warning.Message.Contains("wrong gain", StringComparison.Ordinal));

    // The signal that a wrong gain leaves in the residual must not pass for noise, however precise the row.
    [Theory]
    [InlineData(2000, false)]
    [InlineData(1_000_000, true)]
    public void Fit_CalibratedOnOneRow_FindsTheGainAndCovers(int averages, bool fitsEfficiency)
    {
        const int Runs = 20;
        string text = Text($"{Filter}\ncalibrate = true");
        text = fitsEfficiency
            ? text.Replace("= 0.4", "= 'eta'", StringComparison.Ordinal)
                .Replace("[system]", "eta = { min = 0.1, max = 1 }\n[system]", StringComparison.Ordinal)
            : text;
        Estimate[] usable = [.. Enumerable.Range(0, Runs).Select(seed => Fit(text, Rows(1, averages, seed, gain: 3), averages))
            .Where(fit => fit.Usable)];

        // Three misses in twenty have a chance of 6%, and more of 2%.
        Assert.InRange(usable.Count(fit => fit["beta"].Interval!.Value.Contains(Truth[1])), Runs - 3, Runs);
    }

    [Fact]
    public void Fit_CalibratedOnOneRowBehindAnUndeclaredFilter_SaysWhatToDo() => Assert.Contains(
        "Declare the filter",
        Fit(Text($"{Delay}\ncalibrate = true"), Rows(1, Averages, 0), Averages).Message(WarningCodes.NoiseScale),
        StringComparison.Ordinal);

    private static string Text(string channel) => Qubit(100, Bounds, Bounds, channel: $"efficiency = 0.4\n{channel}");

    // Normal rows with the mean and the covariance of so many filtered shots.
    private static double[][] Rows(int count, int averages, int seed, double gain = 1)
    {
        var random = new Random(seed);
        double[] mean = MeanRecordAt(Prepare(Text(Filter)).Model, Truth)[0];
        return [.. Enumerable.Range(0, count).Select(_ =>
        {
            double[] weights = [.. Fluctuations.Value.Select(_ => Normal.Sample(random, 0, 1 / Math.Sqrt(averages)))];
            return mean.Select((mu, j) => gain * (mu + weights.Zip(Fluctuations.Value, (w, shot) => w * shot[j]).Sum()))
                .ToArray();
        })];
    }
}
