using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Dynamics;

public class RecordCovarianceTests
{
    [Theory]
    [InlineData("", "")]
    [InlineData("response_time = 0.7\nefficiency = 0.8", "start = 0.4")]
    [InlineData("response_time = 0.7", "timing = 'end'")]
    [InlineData("detection = 'heterodyne'\nphase = 0.5\ngain = 3", "start = -0.8\nvalues = 'current'")]
    public void Compute_EveryPairOfSamples_MatchesSimulatedShots(string channel, string record)
    {
        const int Shots = 40_000;
        string text = Qubit(
            8, hamiltonian: "alpha / 2 * (1 + box(1.1, 2.2) + sin(t) / 2) * sigmax()", channel: channel, more: record);
        SettingModel setting = Prepare(text).Tables.Settings[0];
        var covariance = new RecordCovariance(setting, setting.Length);
        Assert.True(covariance.Compute(setting.Box.ToUnit(Truth), new ScoreBasis(setting.Length, null).Vectors().View));

        double[][] shots = Simulate(text, Truth, Shots, seed: 1);
        double[] mean = Mean(shots);
        for (int i = 0; i < setting.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                // A Gaussian's sample covariance has a standard error of at most sqrt(2 C_ii C_jj / N); 4.5 of them, for 240
                // pairs.
                double measured = shots.Average(shot => (shot[i] - mean[i]) * (shot[j] - mean[j]))
                    / (setting.FrontEnd.Units[0] * setting.FrontEnd.Units[0]);
                Assert.Equal(measured, covariance[i, j], 4.5 * Math.Sqrt(2 * covariance[i, i] * covariance[j, j] / Shots));
            }
        }

        for (int lag = 0; lag <= RecordCovariance.Lags; lag++)
        {
            Assert.Equal(Enumerable.Range(0, 8 - lag).Sum(j => covariance[j, j + lag]), covariance.LagSums[lag], 1e-10);
        }
    }
}
