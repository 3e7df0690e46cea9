using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Diagnostics;

public class DriftTests
{
    private static readonly string Text = Qubit(10, more: "[estimation]\nwindow = 8000");

    [Theory]
    [InlineData(1.5, 0.7, "alpha", 1)]
    [InlineData(1.2, 0.9, "beta", 1)]
    [InlineData(1.5, 0.7, "alpha", 50)]
    public void Drift_Step_NamesTheParameterAndTheTimeAndRestartsTheWindow(double alpha, double beta, string moved, int averages)
    {
        double[][] shots = [.. Simulate(Text, Truth, 6000, seed: 1), .. Simulate(Text, [alpha, beta], 3000, seed: 2)];
        Estimator before = new Estimator(Prepare(Text)).Feed(Averaged(shots, averages), 0, averages);

        Estimator estimator = Estimator.Restore(Prepare(Text), before.Save());
        Estimate all = estimator.Fit(), window = estimator.Fit(EstimatorKind.Window);

        DriftAlarm alarm = Assert.Single(all.DriftAlarms);
        Assert.Contains(moved, alarm.Parameters);
        Assert.InRange(alarm.ChangedAt, 5500, 6500);
        Assert.True(all.Has(WarningCodes.Drift) && !all.Usable && window.Usable);
        Assert.InRange(window.Shots, 2000, 3100);
        AssertNear([alpha, beta], window);
    }

    [Fact]
    public void Drift_SlowRamp_IsNotTakenForCorrelation()
    {
        // Over the run, alpha moves by a sixth, and the two halves differ by seven standard errors.
        var shots = Enumerable.Range(0, 40).SelectMany(i => Simulate(Qubit(10), [1.2 + (0.005 * i), 0.7], 1000, (ulong)i));

        Assert.Contains("alpha", Fit(Qubit(10), shots).DriftAlarms[0].Parameters);
    }

    [Fact]
    public void Drift_SteadyRuns_RarelyAlarms()
    {
        // At the promised 1%, four or more of 60 has a chance of 0.3%.
        int alarms = Enumerable.Range(0, 60)
            .Count(run => Fit(Qubit(10), Simulate(Qubit(10), Truth, 5000, (ulong)run)).Has(WarningCodes.Drift));

        Assert.InRange(alarms, 0, 3);
    }

    [Fact]
    public void Drift_OffsetThatForgetsQuickly_IsMostlyTakenForCorrelation()
    {
        // The offset makes the scatter of long sums some five times larger, which untreated alarms in most runs.
        int alarms = Enumerable.Range(0, 100).Count(run =>
        {
            var normal = new MathNet.Numerics.Distributions.Normal(0, 0.06, new Random(run));
            double offset = 0;
            return Fit(Qubit(10), Simulate(Qubit(10), Truth, 5000, (ulong)run).Select(shot =>
            {
                offset = (0.95 * offset) + normal.Sample();
                return Array.ConvertAll(shot, y => y + offset);
            })).Has(WarningCodes.Drift);
        });

        // docs/validation.md gives a quarter for such an offset. At that rate, more than 38 of 100 has a chance of 0.14%.
        Assert.InRange(alarms, 0, 38);
    }

    [Theory]
    [InlineData(100, 40)]
    [InlineData(100, 1234)]
    [InlineData(1000, 2777)]
    public void Window_AnyLength_IsTheFitOfTheLastShotsToWithinASixteenth(int length, int count)
    {
        string text = Qubit(more: FormattableString.Invariant($"[estimation]\nwindow = {length}"));
        double[][] shots = Simulate(text, Truth, count, seed: 3);

        Estimate window = new Estimator(Prepare(text)).Feed(shots).Fit(EstimatorKind.Window);

        Assert.InRange(window.Shots, Math.Min(count, length), length + (length / 16));
        AssertSame(Fit(Qubit(), shots[^(int)window.Shots..]), window);
        Assert.Null(window["alpha"].AnytimeInterval);
    }

    [Fact]
    public void AnytimeInterval_CheckedAfterEveryShot_MissesRarelyWhereTheOrdinaryOneMissesOften()
    {
        const int Runs = 100;
        int anytime = 0, ordinary = 0;
        for (ulong run = 0; run < Runs; run++)
        {
            double[][] shots = Simulate(Qubit(10), Truth, 1000, run);
            Estimator estimator = new Estimator(Prepare(Qubit(10))).Feed(shots[..99]);
            List<ParameterEstimate> looks = [.. shots[99..].Select(shot =>
            {
                estimator.Feed([shot]).Refit();
                return estimator.Latest()["alpha"];
            })];
            anytime += looks.Exists(look => !look.AnytimeInterval!.Value.Contains(1.2)) ? 1 : 0;
            ordinary += looks.Exists(look => !look.Interval!.Value.Contains(1.2)) ? 1 : 0;
        }

        // At 5%, more than 12 of 100 has a chance of 0.15%. Over one decade the ordinary interval misses in about a third.
        Assert.InRange(anytime, 0, 12);
        Assert.InRange(ordinary, 18, Runs);
    }
}
