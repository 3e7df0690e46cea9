using MathNet.Numerics.Distributions;
using OnlineSme.Planning;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Diagnostics;

public class WarningTests
{
    [Theory]
    [InlineData(10, 0.7)]
    [InlineData(500, 0.7)]
    [InlineData(50, 0.3)]
    public void Fit_GoodData_IsUsableWithNoWarning(int samples, double beta)
    {
        Estimate estimate = Fit(Qubit(samples), Simulate(Qubit(samples), [1.2, beta], 2000, seed: 1));

        Assert.Empty(estimate.Warnings);
        Assert.True(estimate.Usable);
        AssertNear([1.2, beta], estimate);
    }

    [Fact]
    public void TooFewShots_Stands_UntilThirtyRows()
    {
        double[][] shots = Simulate(Qubit(), Truth, 30, seed: 2);

        Assert.Contains("29 rows", Fit(Qubit(), shots[..29]).Message(WarningCodes.TooFewShots));
        Assert.False(Fit(Qubit(), shots).Has(WarningCodes.TooFewShots));
    }

    [Theory]
    [InlineData(10)]
    [InlineData(50)]
    [InlineData(500)]
    public void NoiseScale_CurrentAndIncrementsSwapped_SuggestsTheKey(int samples)
    {
        string increments = Qubit(samples), current = Qubit(samples, more: "values = 'current'");

        Estimate tooLarge = Fit(increments, Simulate(current, Truth, 300, seed: 3));
        Estimate tooSmall = Fit(current, Simulate(increments, Truth, 300, seed: 3));

        Assert.Contains("values = \"current\"", tooLarge.Message(WarningCodes.NoiseScale));
        Assert.Contains("values = \"increments\"", tooSmall.Message(WarningCodes.NoiseScale));
        Assert.False(tooLarge.Usable || tooSmall.Usable);
    }

    [Fact]
    public void NoiseScale_QutipHeterodyneWithoutItsGain_NamesTheFactor()
    {
        string text = CaseModel("qutip-heterodyne").Replace("gain = \"sqrt(2)\"", "", StringComparison.Ordinal);

        Estimate estimate = Fit(text, Read(Repository.Case("qutip-heterodyne/measurement.npy"), text));

        Assert.Contains("That is sqrt(2)", estimate.Message(WarningCodes.NoiseScale));
        Assert.True(estimate.Warnings.Single(warning => warning.Code == WarningCodes.NoiseScale).Blocking);
    }

    [Fact]
    public void NoiseScale_OneRowWithTheWrongAverages_RescalesTheErrors()
    {
        double[][] row = Averaged(Simulate(Qubit(500), Truth, 400, seed: 4), 400);

        Estimate right = Fit(Qubit(500), row, 400), wrong = Fit(Qubit(500), row, 40_000);

        // The noise level rests on about 330 degrees of freedom, so its amplitude is good to 4%.
        Assert.True(right is { Usable: true, CovarianceSource: CovarianceSource.Model });
        Assert.True(wrong.Has(WarningCodes.NoiseScale) && !wrong.Usable);
        Assert.Equal(1, wrong["alpha"].StandardError!.Value / right["alpha"].StandardError!.Value, 0.16);
    }

    [Fact]
    public void CorrelatedShots_WanderingOffset_WidensTheErrorsToMatch()
    {
        // An Ornstein-Uhlenbeck offset of a tenth of a sample's noise, which forgets in 200 shots.
        const int Runs = 40;
        int covered = 0;
        for (int run = 0; run < Runs; run++)
        {
            var normal = new Normal(0, 0.1 * Math.Sqrt(0.1), new Random(run));
            double offset = normal.Sample(), keep = Math.Exp(-1.0 / 200);
            Estimate estimate = Fit(Qubit(), Simulate(Qubit(), Truth, 6000, (ulong)run).Select(shot =>
            {
                offset = (keep * offset) + (Math.Sqrt(1 - (keep * keep)) * normal.Sample());
                return Array.ConvertAll(shot, y => y + offset);
            }));

            Assert.True(estimate.Has(WarningCodes.CorrelatedShots));
            Assert.True(estimate.Covariance![1][1] > 2 * estimate.VHat![1][1] / estimate.Shots);
            covered += estimate["beta"].Interval!.Value.Contains(0.7) ? 1 : 0;
        }

        // At 93% coverage, fewer than 32 of 40 has a chance of 0.2%. Unwidened intervals cover about 30%.
        Assert.InRange(covered, 32, Runs);
    }

    [SharedFact]
    public void RealCavity_SinglyOrInSixteenRows_IsColouredUsableAndHasLikeErrors()
    {
        string folder = Path.Combine(Repository.Shared, "cases", "real-cavity");
        string text = File.ReadAllText(Path.Combine(folder, "model.toml"));
        double[][] shots = Read(Path.Combine(folder, "shots.npy"), text);

        Estimate single = Fit(text, shots);
        Assert.True(single.Usable && single.Has(WarningCodes.ColouredNoise));

        // Sixteen rows fix an error bar to 18% in its logarithm; this allows 2.5 times that. The file is ordered by prepared
        // state, so rows of consecutive shots truly scatter more than rows of interleaved ones.
        double[][] interleaved = [.. shots.Index().OrderBy(shot => shot.Index % 16).Select(shot => shot.Item)];
        foreach (double[][] order in new[] { shots, interleaved })
        {
            Estimate rows = Fit(text, Averaged(order, 10), 10);
            Assert.True(rows.Has(WarningCodes.ColouredNoise));

            // With that scatter, the signal is at the edge of being too weak.
            Assert.All(rows.Warnings, w => Assert.True(!w.Blocking || (order == shots && w.Code == WarningCodes.WeakSignal)));
            Assert.All(single.Parameters.Zip(rows.Parameters), pair =>
                Assert.Equal(0, Math.Log(pair.Second.StandardError!.Value / pair.First.StandardError!.Value), 0.45));
        }
    }

    [Fact]
    public void ColouredNoise_UnmodelledFilter_IsNamed()
    {
        string filtered = Qubit(500, channel: "response_time = 0.005");
        double[][] shots = Simulate(filtered, Truth, 100, seed: 5);

        Assert.Contains("response_time", Fit(Qubit(500), shots).Message(WarningCodes.ColouredNoise));
        Assert.Empty(Fit(filtered, shots).Warnings);
    }

    [Fact]
    public void Ambiguous_BothSignsAllowed_GivesBothWhateverTheOrder()
    {
        string text = Qubit(alpha: "min = -10, max = 10");
        double[][] shots = Simulate(text, Truth, 1000, seed: 6);

        Estimate estimate = Fit(text, shots);

        Assert.Matches(@"alpha = -1\.\d+.*alpha = 1\.\d+", estimate.Message(WarningCodes.Ambiguous));
        Assert.False(estimate.Usable);
        AssertSame(estimate, Fit(text, Enumerable.Reverse(shots)));
    }

    [Fact]
    public void AtBound_TruthOutsideTheBox_BlocksUnlessAccepted()
    {
        double[][] shots = Simulate(Qubit(), Truth, 60, seed: 7);
        const string Accept = "[estimation]\naccept = ['at_bound', 'poor_fit']";

        Estimate estimate = Fit(Qubit(beta: "min = 0.9, max = 10"), shots);
        Estimate accepted = Fit(Qubit(beta: "min = 0.9, max = 10", more: Accept), shots);

        Assert.Contains("beta sits on its lower bound of 0.9", estimate.Message(WarningCodes.AtBound));
        Assert.Equal(0.9, estimate["beta"].Value);
        Assert.True(!estimate.Usable && accepted.Usable && accepted.Has(WarningCodes.AtBound));
    }

    [Fact]
    public void NotIdentifiable_TwoParametersAsAProduct_NamesBothAndKeepsTheThird()
    {
        string text = Qubit(
            alpha: "min = 0.1, max = 4 }\nscale = { min = 0.5, max = 2", hamiltonian: "alpha * scale / 2 * sigmax()");
        double[][] shots = Simulate(Qubit(), Truth, 500, seed: 8);

        Estimate estimate = Fit(text, shots), plain = Fit(Qubit(), shots);

        Assert.Contains("alpha and scale move together", estimate.Message(WarningCodes.NotIdentifiable));
        Assert.True(estimate is { Usable: false, VHat: null } && estimate["alpha"].StandardError is null);
        Assert.Equal(plain["alpha"].Value!.Value, estimate["alpha"].Value!.Value * estimate["scale"].Value!.Value, 1e-4);
        Assert.Equal(plain["beta"].StandardError!.Value, estimate["beta"].StandardError!.Value, 1e-5);
    }

    [Theory]
    [InlineData("min = 0, max = 10")]
    [InlineData("min = -3, max = 10")]
    public void NotIdentifiable_BestFitWhereTheSlopeVanishes_HasNoErrorBar(string bounds)
    {
        // A signal that grows is best matched by no drive at all, and the record depends only on the drive's square.
        double[][] shots = Simulate(Qubit(), [0, 0.7], 100, seed: 16);

        Estimate estimate = Fit(Qubit(alpha: bounds), shots.Select(shot => shot.Select((y, j) => y + (0.001 * j)).ToArray()));

        Assert.Equal(0, estimate["alpha"].Value!.Value, 1e-5);
        Assert.True(estimate.Has(WarningCodes.NotIdentifiable) && estimate["alpha"].StandardError is null);
    }

    [Fact]
    public void PoorFit_DetuningThatTheModelLacks_ShowsWithEnoughShotsUnlessTolerated()
    {
        double[][] shots = Simulate(Qubit(hamiltonian: "alpha / 2 * sigmax() + 0.5 * sigmaz()"), Truth, 20_000, seed: 9);

        Estimate many = Fit(Qubit(), shots);

        Assert.False(Fit(Qubit(), shots[..40]).Has(WarningCodes.PoorFit));
        Assert.True(many.Has(WarningCodes.PoorFit) && !many.Usable);
        Assert.InRange(many.Fit!.Misfit, 0.01, 0.3);
        Assert.False(Fit(Qubit(more: "[estimation]\nmisfit_tolerance = 0.3"), shots).Has(WarningCodes.PoorFit));
    }

    [Fact]
    public void PoorFit_RippleFasterThanAnyRecordOfTheModel_IsSeen()
    {
        double[][] shots = Simulate(Qubit(500), Truth, 1000, seed: 10);

        Estimate estimate =
            Fit(Qubit(500), shots.Select(shot => shot.Select((y, j) => y + (j % 2 == 0 ? 0.004 : -0.004)).ToArray()));

        Assert.Equal([WarningCodes.PoorFit], estimate.Codes());
    }

    [Theory]
    [InlineData(0.7, "")]
    [InlineData(3, "")]
    [InlineData(0.7, "response_time = 0.3")]
    public void PValue_RightModel_IsNotSmallMoreOftenThanItSays(double beta, string channel)
    {
        const int Runs = 200;
        string text = Qubit(alpha: "min = 0, max = 12", channel: channel);
        double[] p = [.. Simulate(text, [6, beta], Runs * 100, seed: 11).Chunk(100)
            .Select(shots => Fit(text, shots).Fit!.PValue)];

        // Of 200, more than 22 below 0.05 has a chance of 2e-4, and fewer than 70 or more than 130 below 0.5 of 2e-5.
        Assert.InRange(p.Count(value => value < 0.05), 0, 22);
        Assert.InRange(p.Count(value => value < 0.5), 70, 130);
    }

    [Fact]
    public void Undersampled_DriveAboveNyquist_IsNoted()
    {
        string text = Qubit(10, alpha: "min = 7, max = 11");

        Assert.Contains("alpha", Fit(text, Simulate(text, [8, 0.4], 3000, seed: 12)).Message(WarningCodes.Undersampled));
    }

    [Fact]
    public void Clipped_OneClippedRow_IsNotedAndStaysUsable()
    {
        double[][] shots = Simulate(Qubit(), Truth, 200, seed: 13);
        Estimator estimator = new Estimator(Prepare(Qubit())).Feed(shots[1..]);
        estimator.TryAdd(shots[0], clipped: true);

        Assert.True(estimator.Fit() is { Usable: true } estimate && estimate.Has(WarningCodes.Clipped));
    }

    [Fact]
    public void CovarianceInexact_BasisOfAnotherBox_IsRaised()
    {
        byte[] slowBasis = Prepare(Qubit(500, alpha: "min = 0, max = 0.5", beta: "min = 0.1, max = 0.3")).SaveBasis();
        var estimator = new Estimator(new(Prepare(Qubit(500)).Model, slowBasis));

        Estimate estimate = estimator.Feed(Simulate(Qubit(500), [9, 0.5], 300, seed: 14)).Fit();

        Assert.True(estimate.Has(WarningCodes.CovarianceInexact) && !estimate.Usable);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(20)]
    [InlineData(100)]
    public void StandardError_FourTimesTheShots_Halves(int averages)
    {
        double[][] shots = Simulate(Qubit(), Truth, 1600, seed: 15);
        double limit = new ExperimentPlan(Prepare(Qubit()).Tables, Truth).V![0][0];

        foreach (int count in new[] { 100, 400, 1600 })
        {
            // V moves with the estimate, by some 1.5 / sqrt(shots) in its root, and a sandwich adds 1 / sqrt(2 rows).
            Estimate estimate = Fit(Qubit(), Averaged(shots[..count], averages), averages);
            double ofScatter = estimate.CovarianceSource == CovarianceSource.Sandwich ? averages / (2.0 * count) : 0;
            double spread = Math.Sqrt((2.25 / count) + ofScatter);
            Assert.Equal(1, estimate["alpha"].StandardError!.Value / Math.Sqrt(limit / count), 3 * spread);
            Assert.True(estimate.Usable);
        }
    }
}
