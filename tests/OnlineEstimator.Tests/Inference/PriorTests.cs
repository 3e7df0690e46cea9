using MathNet.Numerics.Distributions;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Inference;

public sealed class PriorTests
{
    private const string All = "[estimation]\nlikelihood = true\nwindow = 4000";

    [Theory]
    [InlineData(EstimatorKind.Contrast)]
    [InlineData(EstimatorKind.Window)]
    [InlineData(EstimatorKind.Likelihood)]
    public void Fit_WithAPrior_IsTheWeightedMeanOfItAndTheShots(EstimatorKind kind)
    {
        double[][] shots = Rabi.Shots(3000, seed: 1);
        ParameterEstimate alone = Rabi.Run(Rabi.Text(tables: All), shots).Fit(kind)["omega"];
        double error = alone.StandardError!.Value, prior = alone.Value!.Value + (2 * error);

        Estimate both = Rabi.Run(WithPrior(prior, error, All), shots).Fit(kind);

        // A weight that is 20% off moves the mean of two equal measurements by 0.1 of their error, and its error by 0.5%.
        Assert.True(both.Usable);
        Assert.Equal(alone.Value.Value + error, both["omega"].Value!.Value, 0.15 * error);
        Assert.Equal(error / Math.Sqrt(2), both["omega"].StandardError!.Value, 0.03 * error);
    }

    [Theory]
    [InlineData(EstimatorKind.Contrast)]
    [InlineData(EstimatorKind.Window)]
    [InlineData(EstimatorKind.Likelihood)]
    public void Merge_FourMachines_CountsThePriorOnce(EstimatorKind kind)
    {
        string text = WithPrior(4, 0.002, All);
        var parts = Rabi.Shots(2000, seed: 2).Chunk(500).Select(part => (ReadOnlyMemory<byte>)Rabi.Run(text, part).Save());

        ParameterEstimate omega = Estimator.Merge(Prepare(text), parts).Fit(kind)["omega"];

        // The shots alone give 0.01 or more, which narrows the prior by 2% at most.
        Assert.InRange(omega.StandardError!.Value, 0.00194, 0.00201);
    }

    [Theory]
    [InlineData(EstimatorKind.Contrast)]
    [InlineData(EstimatorKind.Likelihood)]
    public void Fit_ShotsThatContradictThePrior_AreNotUsable(EstimatorKind kind)
    {
        Estimate estimate = Rabi.Run(WithPrior(3.8, 0.02, All), Rabi.Shots(3000, seed: 3)).Fit(kind);

        Assert.Contains("a larger omega than its prior of 3.8 +- 0.02", estimate.Message(WarningCodes.PriorConflict));
        Assert.False(estimate.Usable);
    }

    [Fact]
    public void Fit_OnlyAProductShows_ThePriorSplitsItAndItsErrorCarriesOver()
    {
        const string Rate = "[derived]\nrate = 'eta * gamma'";
        double[][] shots = Simulate(Undriven("", Rate), [0.25, 0.4], 2000, seed: 4);

        Estimate alone = Fit(Undriven(", nuisance = true", Rate), shots);
        Estimate split = Fit(Undriven("", Rate, ", prior = { value = 0.4, error = 0.02 }"), shots);

        // The mean current is 2 sqrt(rate) for a time of 5, so rate has a variance of rate / (5 N).
        double rate = alone["rate"].Value!.Value, relative = Math.Sqrt(1 / (5 * 2000 * rate));
        Assert.True(alone.Usable && split.Usable);
        Assert.Null(alone["eta"].StandardError);
        Assert.False(Fit(Undriven("", Rate), shots).Usable);
        Assert.Equal(relative, alone["rate"].StandardError!.Value / rate, 0.06 * relative);
        Assert.Equal(0.02, split["eta"].StandardError!.Value, 1e-5);
        Assert.Equal(rate / 0.4, split["gamma"].Value!.Value, 1e-5);
        Assert.Equal(double.Hypot(0.05, relative), split["gamma"].StandardError!.Value / (rate / 0.4), 0.002);
    }

    [Fact]
    public void Fit_MirrorImages_APriorChoosesAndANuisanceNeedNot()
    {
        const string Both = "min = -10, max = 10";
        double[][] shots = Rabi.Shots(1000, seed: 5);

        Assert.True(Fit(Rabi.Text(omega: Both), shots).Has(WarningCodes.Ambiguous));
        Assert.True(Fit(Rabi.Text(omega: Both + ", nuisance = true", tables: "[derived]\nw = 'abs(omega)'"), shots).Usable);
        Assert.False(Fit(Rabi.Text(omega: Both + ", nuisance = true", tables: "[derived]\nw = '2 * omega'"), shots).Usable);
        Estimate chosen = Fit(Rabi.Text(omega: Both + ", prior = { value = -3, error = 1 }"), shots);
        Assert.True(chosen.Usable);
        AssertNear([-4, 0.25], chosen);
    }

    [Fact]
    public void Fit_ManyRunsWithFreshPriors_AnytimeIntervalsHoldThroughout()
    {
        // A run meets its prior's error only once, so it is the truth that is drawn around a fixed prior.
        const int Runs = 120;
        string text = WithPrior(4, 0.04, "");
        var normal = new Normal(4, 0.04, new Random(6));
        int missed = 0, conflicts = 0;
        double squares = 0;
        for (int run = 0; run < Runs; run++)
        {
            double truth = normal.Sample();
            var estimator = new Estimator(Prepare(text));
            Estimate[] looks =
                [.. Simulate(text, [truth, 0.25], 800, (ulong)run).Chunk(100).Select(more => estimator.Feed(more).Fit())];
            missed += looks.Any(look => !look["omega"].AnytimeInterval!.Value.Contains(truth)) ? 1 : 0;
            conflicts += looks[^1].Has(WarningCodes.PriorConflict) ? 1 : 0;
            squares += Math.Pow(looks[^1]["omega"].Studentise(truth)!.Value, 2) / Runs;
        }

        // 5% of 120 is 6 +- 2.4; 0.04% gives two conflicts once in 900 times; a mean z^2 has an error of 0.13.
        Assert.InRange(missed, 0, 14);
        Assert.InRange(conflicts, 0, 1);
        Assert.Equal(1, squares, 0.45);
    }

    private static string WithPrior(double value, double error, string tables) =>
        Rabi.Text(omega: $"min = 1, max = 10, prior = {{ value = {value:R}, error = {error:R} }}", tables: tables);

    private static string Undriven(string both, string tables, string eta = "") => $$"""
        [parameters]
        gamma = { min = 0.02, max = 2{{both}} }
        eta = { min = 0.2, max = 0.7{{both}}{{eta}} }
        [system]
        initial_state = "basis(2, 0)"
        [[channels]]
        operator = "sqrt(gamma) * sigmaz()"
        efficiency = "eta"
        [record]
        dt = 0.1
        samples = 50
        {{tables}}
        """;
}
