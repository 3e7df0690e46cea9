using OnlineSme.Filtering;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using static OnlineSme.Tests.Dynamics.SpreadModels;
using static OnlineSme.Tests.Likelihood.FilterRuns;

namespace OnlineSme.Tests.Likelihood;

/// <summary>The likelihood under <c>[spread]</c>.</summary>
public sealed class MixtureTests
{
    private const string Long = "dt = 0.25\nsamples = 80", Late = "dt = 0.25\nsamples = 4\nstart = 20.944";

    // In the second, a shot fixes omega to a tenth of its spread. In the third, nodes 1.2 sd apart would see one phase.
    [Theory]
    [InlineData("dt = 0.25\nsamples = 12", 0.3, 0.4)]
    [InlineData(Long, 0.3, 1)]
    [InlineData(Late, 0.02, 0.25)]
    public void LogLikelihood_SomeShots_MatchesADenseSumOverPlainFilters(string record, double gamma, double width)
    {
        const double Step = 0.04;
        var (model, plain) = (Model.Parse(Rabi(record: record)), Model.Parse(Rabi("", "phase = '0 * width'", record)));
        double[] shots = Simulate(model, [6, gamma, width], 8, seed: 2);
        var filter = new ShotFilter(model);
        List<double> found = Filter(filter, model, [6, gamma, width], shots).LogLikelihoods!;

        var sums = new double[found.Count];
        for (double z = -5; z < 5; z += Step)
        {
            Epoch node = Filter(new(plain), plain, [6 + (width * z), gamma, width], shots, 0, [filter.Plans[0].Merging]);
            double weight = Step * Math.Exp(-z * z / 2) / Math.Sqrt(Math.Tau);
            foreach (var (i, logLikelihood) in node.LogLikelihoods!.Index().Where(each => !double.IsNaN(each.Item)))
            {
                sums[i] += weight * Math.Exp(logLikelihood - found[i]);
            }
        }

        Assert.All(sums, ratio => Assert.Equal(1, ratio, 0.01));
    }

    [Theory]
    [InlineData("omega = 'width'", "")]
    [InlineData("gamma = 'width'", "")]
    [InlineData("x = 'width'", "efficiency = 'x'\ndetection = 'heterodyne'\ngain = 'omega'\noffset = 'gamma'")]
    public void Score_OneShot_MatchesFiniteDifferences(string spread, string channel)
    {
        const double Step = 1e-4;
        var model = Model.Parse(Rabi(spread, channel, definitions: "x = 0.7"));
        double[] theta = [4, 0.3, 0.4], shot = Simulate(model, theta, 1, seed: 3);
        var filter = new ShotFilter(model);
        Epoch epoch = Filter(filter, model, theta, shot);
        int[][] merging = [filter.Plans[0].Merging];
        for (int a = 0; a < theta.Length; a++)
        {
            double At(double by) => Filter(filter, model, Shifted(theta, a, by), shot, 0, merging).LogLikelihoods![0];
            Assert.Equal((At(Step) - At(-Step)) / (2 * Step), epoch.Score[a], 2e-3 * Math.Sqrt(epoch.Information[a, a]));
        }
    }

    [Theory]
    [InlineData("omega = 'width'")]
    [InlineData("gamma = 'width / 3'")]
    public void Filter_AtTheTruth_HasWhiteInnovationsAndScoresThatMatchTheInformation(string spread)
    {
        const int Shots = 4000;
        var model = Model.Parse(Rabi(spread, record: "dt = 0.25\nsamples = 40"));
        double[] theta = [4, 0.3, 0.9];

        Epoch epoch = Filter(new(model), model, theta, Simulate(model, theta, Shots, seed: 4));

        Assert.Equal(Shots, epoch.Shots);
        Assert.InRange(epoch.Innovations.Variance(0).Deviation, 0, 4);
        Assert.InRange(epoch.Innovations.NeighbourCorrelation(0, Shots).Deviation, 0, 4);
        Assert.InRange(epoch.Innovations.SlowPower(0, Shots).Deviation, 0, 4);
        for (int a = 0; a < theta.Length; a++)
        {
            // The width's score is like a chi-square of one degree of freedom, whose kurtosis is 15.
            Assert.Equal(0, epoch.Score[a], 4 * Math.Sqrt(epoch.Information[a, a]));
            Assert.Equal(1, epoch.Scatter[a, a] / epoch.Information[a, a], 4 * Math.Sqrt(14.0 / Shots));
        }
    }

    [Fact]
    public void Fit_SpreadInTheDrive_FindsItMorePreciselyThanTheContrast()
    {
        string text = Rabi(record: "dt = 0.2\nsamples = 25") + "\n[estimation]\nlikelihood = true";
        double[] truth = [4, 0.2, 0.5];
        Estimator estimator = new Estimator(Experiments.Prepare(text)).Feed(Experiments.Simulate(text, truth, 1500, seed: 5));

        Estimate estimate = estimator.Fit(EstimatorKind.Likelihood);

        Experiments.AssertNear(truth, estimate);
        Assert.True(estimate.Usable);
        Assert.True(estimate.Parameters[2].StandardError < estimator.Fit().Parameters[2].StandardError);
    }
}
