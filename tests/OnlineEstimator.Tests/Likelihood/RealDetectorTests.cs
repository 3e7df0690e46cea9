using OnlineSme.Filtering;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Planning;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Likelihood;

public sealed class RealDetectorTests
{
    private const string Bounds = "min = 0.2, max = 3", On = "[estimation]\nlikelihood = true";

    // At the truth the score has mean zero and the variance of the information, and the innovations are white. That is all
    // that the estimator rests on.
    [Theory]
    [InlineData(100, "filter = 'butterworth(4, 3)'", "timing = 'end'\nstart = -0.5", "")]
    [InlineData(100, "filter = 'bessel(4, 3)'\ndelay = 'extra'", "start = 0.6", "0.13")]
    [InlineData(100, "filter = 'boxcar(0.2)'\ndetection = 'heterodyne'\ncalibrate = true", "", "")]
    [InlineData(100, "response_time = 0.08", "timing = 'end'", "")]
    [InlineData(100, "response_time = 'extra'", "start = -0.3", "0.15")]
    [InlineData(50, "delay = 'extra'\noffset = 'extra * cos(4 * t)'\ngain = '1 + extra'", "", "-0.23")]
    [InlineData(500, "carrier = 13\ndelay = 'extra'\ncalibrate = true", "", "0.133")]
    [InlineData(500, "carrier = -130\nfilter = 'bessel(2, 4)'\ndetection = 'heterodyne'", "", "")]
    [InlineData(200, "[[channels]]\noperator = 'sigmay() / 2'\ndelay = 'extra'", "", "0.31")]
    [InlineData(50, "[[channels]]\noperator = 'sigmay() / 2'\ndelay = 'extra'", "", "0.245")]
    [InlineData(100, "[[channels]]\noperator = 'sigmay() / 2'\ndelay = 'extra'\nfilter = 'bessel(4, 3)'", "", "-0.137")]
    public void Filter_AtTheTruth_HasACentredScoreAndWhiteInnovations(int samples, string channel, string record, string extra)
    {
        const int Shots = 10_000;
        string text = Qubit(samples, Bounds, Bounds + (extra == "" ? "" : " }\nextra = { min = -0.5, max = 0.7"),
            channel: $"efficiency = 0.6\n{channel}", more: record);
        text = channel.Contains("response_time = 'extra'", StringComparison.Ordinal)
            ? text.Replace("-0.5", "0.01", StringComparison.Ordinal) : text;
        double[] theta = extra == "" ? Truth : [.. Truth, double.Parse(extra, System.Globalization.CultureInfo.InvariantCulture)];
        var model = Model.Parse(text);
        double[] all = [.. theta, .. new double[GainParameters.Count(model)]];
        model = GainParameters.Model(model);
        ShotFilter filter = new WhiteRecords(model).NewFilter();
        filter.MoveTo(all);
        Epoch Pass(IEnumerable<double[]> shots)
        {
            var epoch = new Epoch(all, model) { LogLikelihoods = [] };
            shots.ToList().ForEach(shot => filter.Add(shot, 0, epoch));
            filter.Flush(epoch);
            return epoch;
        }

        double[][] shots = Simulate(text, theta, Shots, seed: 1);
        Epoch epoch = Pass(shots);
        Assert.Equal(0, epoch.WildShots);
        for (int a = 0; a < all.Length; a++)
        {
            // A shot's score has a kurtosis of up to 10, so its mean square an error of 3%.
            Assert.Equal(0, epoch.Score[a], 4 * Math.Sqrt(epoch.Information[a, a]));
            Assert.Equal(1, epoch.Scatter[a, a] / epoch.Information[a, a], 0.12);
        }

        for (int column = 0; column < model.Quadratures.Length; column++)
        {
            Assert.InRange(epoch.Innovations.Variance(column).Deviation, 0, 4);
            Assert.InRange(epoch.Innovations.NeighbourCorrelation(column, Shots).Deviation, 0, 4);
        }

        // The score is the likelihood's derivative. A response time or one channel's delay also moves the bins a little.
        Epoch few = Pass(shots[..32]);
        int[][] merging = [filter.Plans[0].Merging];
        bool movesBins = channel.StartsWith("response", StringComparison.Ordinal) || channel[0] == '[';
        for (int a = 0; a < (movesBins ? 2 : all.Length); a++)
        {
            double At(double step)
            {
                filter.MoveTo([.. all.Select((value, b) => value + (a == b ? step : 0))], merging);
                return Pass(shots[..32]).LogLikelihoods!.Sum();
            }

            Assert.Equal((At(1e-5) - At(-1e-5)) / 2e-5, few.Score[a], 0.003 * Math.Sqrt(few.Information[a, a]));
        }
    }

    [Theory]
    [InlineData("butterworth(4, 3)")]
    [InlineData("bessel(4, 3)")]
    public void Plan_BehindFourPoles_KeepsMostOfTheLikelihoodsGain(string filter)
    {
        RunPlan Plan(string channel) => new(
            Model.Parse(Qubit(100, Bounds, Bounds, channel: $"efficiency = 0.4\n{channel}")), Truth, [null, null], default);
        RunPlan ideal = Plan(""), real = Plan($"filter = '{filter}'");
        Assert.All([0, 1], a => Assert.InRange((real.Saving(a)!.Value - 1) / (ideal.Saving(a)!.Value - 1), 0.8, 1.2));
    }

    [Fact]
    public void Restore_BehindEveryStage_ContinuesExactly()
    {
        string text = Qubit(
            400, Bounds, Bounds,
                channel: "carrier = 13\nfilter = 'bessel(2, 4)'\ndetection = 'heterodyne'\ncalibrate = true\ndelay = 0.1",
                more: On);
        double[][] shots = Simulate(text, Truth, 1000, seed: 2);
        Estimator whole = new Estimator(Prepare(text)).Feed(shots[..700]);
        Estimator restored = Estimator.Restore(Prepare(text), whole.Save());
        Estimate expected = whole.Feed(shots[700..]).Fit(EstimatorKind.Likelihood);
        Assert.True(expected.Usable, string.Join(' ', expected.Warnings));
        AssertNear(Truth, expected);
        AssertSame(expected, restored.Feed(shots[700..]).Fit(EstimatorKind.Likelihood), share: 0.01);
    }

    [Fact]
    public void Prepare_FilterSlowerThanAnyDynamics_RefusesTheLikelihoodAndSaysWhy()
    {
        var model = Model.Parse(Qubit(100, "min = 3, max = 9", Bounds, channel: "filter = 'butterworth(8, 0.3)'", more: On));
        Assert.Contains("destroyed too much", Assert.Throws<ModelException>(() => new PreparedModel(model)).Message,
            StringComparison.Ordinal);
    }
}
