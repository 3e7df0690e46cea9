using static OnlineSme.Tests.Experiments;
using static OnlineSme.Tests.Sweeps.SweepFitTests;

namespace OnlineSme.Tests.Sweeps;

public class SuggestionTests
{
    [Fact]
    public void Suggest_BeforeAnyShot_SpreadsOverTheControls()
    {
        IReadOnlyList<SweepPoint> points = Fed([]).Suggest(count: 24);

        Assert.Equal(24, points.DistinctBy(point => (point.Controls[0], point.Controls[1])).Count());
        Assert.Equal(4, points.DistinctBy(point => (point.Controls[0] < 30, point.Controls[1])).Count());
        Assert.All(points, point => Assert.Equal(0, point.Controls[0] % 0.5));
    }

    [Fact]
    public void Suggest_WithoutAStep_TellsAFrequencyFromItsAliasOnEvenSteps()
    {
        double[] waits =
            [.. Fed([], RamseySweep.Text.Replace("step = 0.5, ", "")).Suggest(count: 100).Select(at => at.Controls[0])];

        // On steps of 60 / 200, this would be 1.
        Assert.InRange(waits.Average(wait => Math.Cos(Math.Tau / 0.3 * wait)), -0.5, 0.5);
    }

    [Fact]
    public void Suggest_WhileTheSignIsOpen_AsksForTheOtherAxis()
    {
        Estimator estimator = Fed(RamseySweep.Rows(4000, seed: 1).Where(row => row[1] == 0));

        // These shots left most of the range out, so the even share takes some points. One that tells the sign has a large sine.
        Assert.Contains(
            estimator.Suggest("detuning", 4),
            point => point.Controls[1] > 0
                && Math.Abs(Math.Exp(-point.Controls[0] / 12) * Math.Sin(1.3 * point.Controls[0])) > 0.6);
    }

    [Fact]
    public void Suggest_FollowedFromTheStart_BeatsAnEvenSweep()
    {
        var random = new Random(2);
        Estimator estimator = Fed([]);
        while (estimator.Shots < 5000)
        {
            foreach (double[] at in estimator.Suggest("detuning", 10)
                .SelectMany(point => Enumerable.Repeat(point.Controls.ToArray(), 10)))
            {
                estimator.AddAt(at, [RamseySweep.Draw(random, at[0], at[1])]);
            }
        }

        // An even sweep's V is 0.342, by `sme check`.
        Estimate estimate = estimator.Fit();
        Assert.True(estimate.Usable);
        Assert.InRange(estimate.VHat![0][0], 0, 0.342 / 3);
        AssertNear(RamseySweep.Truth, estimate);
    }

    [Fact]
    public void Suggest_ForAnUnknownTargetOrForRecords_SaysWhyNot()
    {
        Assert.Contains("detuning", Assert.Throws<ArgumentException>(() => Fed([]).Suggest("omega")).Message);
        Assert.Contains("[readout]", Assert.Throws<InvalidOperationException>(() => Fed([], Qubit()).Suggest()).Message);
    }
}
