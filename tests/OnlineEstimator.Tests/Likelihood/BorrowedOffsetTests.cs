using OnlineSme.Tests.Inference;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Likelihood;

public sealed class BorrowedOffsetTests
{
    // Demodulation removes the first offset entirely, and all but a trace of the second.
    [Theory]
    [InlineData(20)]
    [InlineData(13.7)]
    public void Fit_AFittedOffsetUnderACarrier_IsTheContrastsAndBlocksNothing(double carrier)
    {
        string text = Rabi.Text(
                "level = { min = -1, max = 1 }",
                FormattableString.Invariant($"{Rabi.Known}\ncarrier = {carrier}\noffset = 'level'"),
                "[estimation]\nlikelihood = true")
            .Replace("dt = 0.1\nsamples = 50", "dt = 0.01\nsamples = 400", StringComparison.Ordinal);
        double[] truth = [.. Rabi.True, 0.3];
        Estimator estimator = Rabi.Run(text, Simulate(text, truth, 1500, seed: 1));

        Estimate likelihood = Estimator.Restore(estimator.Prepared, estimator.Save()).Fit(EstimatorKind.Likelihood);

        Assert.Empty(likelihood.Codes());
        AssertNear(truth, likelihood);
        Assert.Equal(1, likelihood["level"].StandardError!.Value / estimator.Fit()["level"].StandardError!.Value, 0.05);
        Assert.True(likelihood["gamma"].StandardError < estimator.Fit()["gamma"].StandardError);
    }
}
