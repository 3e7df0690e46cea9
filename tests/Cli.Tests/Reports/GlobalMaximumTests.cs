using System.Globalization;
using OnlineSme.Reports.Studies;
using OnlineSme.Simulation;
using Xunit.Abstractions;

namespace OnlineSme.Cli.Tests;

public sealed class GlobalMaximumTests(ITestOutputHelper output)
{
    /// <summary>Set SME_REPLICATIONS=1000 for the full study.</summary>
    [Theory]
    [InlineData(0.5, 100)]
    [InlineData(0.1, 100)]
    [InlineData(0.01, 10)]
    public void Fit_FourShots_IsAsHighAsThePapersGridSearch(double dt, int replications)
    {
        if (Environment.GetEnvironmentVariable("SME_REPLICATIONS") is { } asked)
        {
            replications = int.Parse(asked, CultureInfo.InvariantCulture);
        }

        var study = Paper.Study(replications, seed: 1, bothTimings: false);
        var model = study.Model.With(study.Model.Record.WithDt(dt));
        var (prepared, search) = (new PreparedModel(model), new PaperSearch(dt, model.ShotLength));
        var simulator = new EulerSimulator(model, study.Truth, study.Seed, step: 1e-3);
        var (shot, lower, higher) = (new double[model.ShotLength], 0, 0);
        for (var run = 0; run < replications; run++)
        {
            var (estimator, mean) = (new Estimator(prepared), new double[shot.Length]);
            for (var i = 0; i < 4; i++)
            {
                simulator.Next(shot);
                Assert.Null(estimator.TryAdd(shot));
                mean = [.. mean.Zip(shot, (sum, sample) => sum + (sample / 4))];
            }

            // Contrasts are of order 1, and a change of 1e-6 is a few thousandths of a standard error.
            var estimate = estimator.Fit();
            var lead =
                search.Contrast(mean, estimate["alpha"].Value!.Value, estimate["beta"].Value!.Value) - search.Maximum(mean);
            (lower, higher) = (lower + (lead >= -1e-6 ? 0 : 1), higher + (lead > 1e-6 ? 1 : 0));
            if (Math.Abs(lead) > 1e-6)
            {
                output.WriteLine(
                    $"Run {run}: ours leads by {lead:g3}, at ({estimate["alpha"].Value:g5}, {estimate["beta"].Value:g5}).");
            }
        }

        output.WriteLine($"dt = {dt}: of {replications}, ours is lower in {lower} and higher in {higher}.");
        Assert.InRange(lower, 0, replications / 100);

        // A reference that often lost would prove nothing.
        Assert.InRange(higher, 0, replications / 10);
    }
}
