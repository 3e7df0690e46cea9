using System.Globalization;
using System.Numerics;
using System.Text.RegularExpressions;
using MathNet.Numerics.Distributions;
using OnlineSme.Tests.Inference;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Diagnostics;

public sealed partial class MissingEffectTests
{
    private const string Likelihood = "[estimation]\nlikelihood = true";

    // Each effect stands out by 5 standard deviations or more, and is small enough for its size to be right to first order.
    [Theory]
    [InlineData("efficiency = 0.4\ndelay = 0.04", "a delay of ", 0.04)]
    [InlineData("efficiency = 0.4\ndelay = -0.06", "a delay of ", -0.06)]
    [InlineData("efficiency = 0.4\noffset = 0.006", "an offset of ", 0.006)]
    [InlineData("efficiency = 0.324", "", 0.9)]
    public void Fit_AnEffectThatTheModelLacks_IsNamedAndItsAdviceCuresIt(string channel, string phrase, double size)
    {
        double[][] shots = Rabi.Shots(30_000, seed: 1, Rabi.Text(channel: channel));

        Estimate plain = Fit(Rabi.Text(), shots);

        string message = plain.Message(WarningCodes.MissingEffect);
        Assert.Equal(size, NumberAfter($"The data ask for {phrase}", message), 0.5 * Math.Abs(phrase == "" ? 1 - size : size));
        Match advice = Advice().Match(message);
        string line = advice.Groups[2].Value;
        line = line.StartsWith("efficiency", StringComparison.Ordinal) ? line : $"{Rabi.Known}\n{line}";
        Estimate cured = Fit(Rabi.Text(advice.Groups[1].Value, line), shots);
        Assert.Empty(cured.Codes());
        AssertNear(Rabi.True, cured);

        // The shift is worked out to first order.
        Match moved = Moved().Match(message);
        double shift = cured[moved.Groups[1].Value].Value!.Value - plain[moved.Groups[1].Value].Value!.Value;
        Assert.Equal(shift, Parse(moved.Groups[2].Value), 0.35 * Math.Abs(shift));
        Assert.Equal(
            Parse(moved.Groups[3].Value) > 1, plain.Warnings.Single(w => w.Code == WarningCodes.MissingEffect).Blocking);
    }

    [Fact]
    public void Fit_AFrequencyThatVariesFromShotToShot_NamesTheSpreadInPoorFitToo()
    {
        // Three-point Gauss-Hermite weights, for an sd of 0.3.
        double[][] shots = [.. new[] { 0, 0, 0, 0, -1, 1 }
            .Select((side, i) => Simulate(Rabi.Text(), [4 + (side * 0.3 * Math.Sqrt(3)), 0.25], 10_000, (ulong)i))
            .SelectMany(part => part.Index()).OrderBy(each => each.Index).Select(each => each.Item)];

        Estimate estimate = Fit(Rabi.Text(), shots);

        const string Phrase = "a spread of omega from shot to shot, of sd ";
        Assert.False(estimate.Usable);
        Assert.Equal(0.3, NumberAfter(Phrase, estimate.Message(WarningCodes.MissingEffect)), 0.07);
        Assert.Contains("likeliest suspect is " + Phrase, estimate.Message(WarningCodes.PoorFit));
    }

    // The mean record shows this by under 3 standard deviations, and the noise by some 8.
    [Fact]
    public void Fit_AWarmResetInAShortRun_IsFoundFromTheNoise()
    {
        string warm = Rabi.Text(state: "0.8 * fock_dm(2, 0) + 0.2 * fock_dm(2, 1)");
        Estimate[] fits = [.. Rabi.Shots(20 * 1000, seed: 3, warm).Chunk(1000).Select(run => Fit(Rabi.Text(), run))];

        Assert.All(fits, fit => Assert.True(!fit.Usable || IsHint(fit)));
        Assert.All(fits.Where(fit => fit.Usable), fit => AssertNear(Rabi.True, fit));
        double[] sizes = [.. fits.Where(fit => fit.Has(WarningCodes.MissingEffect))
            .Select(fit => fit.Message(WarningCodes.MissingEffect))
            .Where(message => message.StartsWith("The data ask for 0.", StringComparison.Ordinal))
            .Select(message => NumberAfter("The data ask for ", message)).Order()];
        Assert.Equal(0.6, sizes[sizes.Length / 2], 0.1);
    }

    [Fact]
    public void Fit_RightModel_SeldomAsksForAnything()
    {
        Estimate[] fits = [.. Rabi.Shots(300 * 400, seed: 2).Chunk(400).Select(run => Fit(Rabi.Text(), run))];

        // The levels are 0.46% and 0.06%. Each bound is passed less than once in 1,000 times.
        Assert.InRange(fits.Count(fit => fit.Has(WarningCodes.MissingEffect)), 0, 6);
        Assert.InRange(fits.Count(fit => fit.Has(WarningCodes.MissingEffect) && !IsHint(fit)), 0, 2);
    }

    [Theory]
    [InlineData(EstimatorKind.Contrast)]
    [InlineData(EstimatorKind.Window)]
    public void Fit_AGrowingDelay_IsFirstAHintThatTheErrorsCoverAndThenBlocks(EstimatorKind kind)
    {
        // Real scatter about an exact mean, so that each test stands where the delay alone puts it.
        double[][] noise = Rabi.Shots(4000, seed: 5);
        double[] own = Mean(noise);
        Estimate[] fits = [.. Enumerable.Range(0, 40).Select(step =>
        {
            string late = Rabi.Text(channel: FormattableString.Invariant($"{Rabi.Known}\ndelay = {0.0015 * step}"));
            double[] mean = MeanRecordAt(Prepare(late).Model, Rabi.True)[0];
            var shots = noise.Select(shot => shot.Select((x, j) => x - own[j] + mean[j]).ToArray());
            return Rabi.Run(Rabi.Text(tables: "[estimation]\nwindow = 8000"), shots).Fit(kind);
        })];

        int[] stages = [.. fits.Select(fit => !fit.Usable ? 2 : IsHint(fit) ? 1 : 0)];
        Assert.Equal([0, 1, 2], stages.Distinct());
        Assert.Equal(stages.Order(), stages);
        Assert.All(fits.Where(fit => fit.Usable), fit => AssertNear(Rabi.True, fit));
        Assert.All(fits.Where(IsHint), fit => Assert.InRange(Math.Abs(fit["omega"].Studentise(4)!.Value), 0.5, 1.1));
    }

    [Fact]
    public void Fit_AToleratedDelay_IsInTheErrors()
    {
        // Ten million shots in all, in the scatter of real ones.
        double[] late = MeanRecordAt(Prepare(Rabi.Text(channel: Rabi.Known + "\ndelay = 0.002")).Model, Rabi.True)[0];
        double[] mean = MeanRecordAt(Prepare(Rabi.Text()).Model, Rabi.True)[0];
        double[][] rows =
            [.. Rabi.Shots(200, seed: 3).Select(shot => late.Select((mu, j) => mu + ((shot[j] - mean[j]) / 250)).ToArray())];

        Estimate strict = Fit(Rabi.Text(), rows, 62_500);
        Estimate tolerant = Fit(Rabi.Text(tables: "[estimation]\nmisfit_tolerance = 0.02"), rows, 62_500);

        Assert.False(strict.Usable);
        Assert.True(Math.Abs(strict["omega"].Studentise(4)!.Value) > 5);
        Assert.True(tolerant.Usable);
        Assert.InRange(Math.Abs(tolerant["omega"].Studentise(4)!.Value), 0.3, 1.5);
    }

    [Theory]
    [InlineData(1.0, 5, 0, "a skew of ", 5)]
    [InlineData(1.04, 0, 0, "whose Q has ", 1.04)]
    [InlineData(1.0, 0, 0.3, null, 0)]
    public void Fit_AnUncalibratedMixer_IsSeenInTheNoiseButASpurIsNot(
        double gain, double degrees, double spur, string? phrase, double size)
    {
        var random = new Random(4);
        var (sin, cos) = Math.SinCos(double.DegreesToRadians(degrees));
        double[][] shots = Array.ConvertAll(Ring(3, 4000, seed: 4), shot =>
        {
            double phase = Math.Tau * random.NextDouble();
            return shot.Select((x, j) => (j < 50 ? x : gain * ((cos * x) + (sin * shot[j - 50])))
                + (spur / Math.Sqrt(0.025) * Math.Sin((1.3 * (j % 50)) + phase))).ToArray();
        });

        Estimate estimate = Fit(Cavity(3, 7), shots);

        // 200,000 pairs of samples give the skew to 0.16 degrees, and the gain to 0.3%.
        if (phrase is null)
        {
            Assert.False(estimate.Has(WarningCodes.MissingEffect));
            return;
        }

        Assert.Equal(size, NumberAfter(phrase, estimate.Message(WarningCodes.MissingEffect)), degrees > 0 ? 0.7 : 0.016);
        Assert.Contains("calibrate = true", estimate.Message(WarningCodes.MissingEffect));
    }

    [Theory]
    [InlineData(EstimatorKind.Contrast)]
    [InlineData(EstimatorKind.Window)]
    public void Fit_TooFewLevels_SaysSoUntilThereAreEnough(EstimatorKind kind)
    {
        const string Window = "[estimation]\nwindow = 2000";
        double[][] shots = Ring(7, 1500, seed: 5);

        Estimate few = Rabi.Run(Cavity(7, 6, Window), shots).Fit(kind), enough = Rabi.Run(Cavity(7, 12, Window), shots).Fit(kind);

        Assert.Contains("truncation at 6", few.Message(WarningCodes.Truncation));
        Assert.False(few.Usable);
        Assert.Empty(enough.Codes());
        AssertNear([3, 8, 0.3], enough);
        Assert.False(Fit(Cavity(7, 3), shots).Has(WarningCodes.Truncation));
    }

    [Fact]
    public void Fit_SignalInTheNoise_IsWeakUntilThereAreEnoughShots()
    {
        // The signal's squared length is 0.018 a shot: 1.3 standard deviations at 100 shots, and 13 at 10,000.
        string text = Rabi.Text(channel: "efficiency = 0.02");
        double[][] shots = Rabi.Shots(10_000, seed: 6, text);

        Assert.True(Fit(text, shots[..100]).Has(WarningCodes.WeakSignal));
        Assert.True(Fit(text, shots).Usable);
    }

    [Fact]
    public void Likelihood_AnEfficiencyThatIsOff_IsSeenByItsOwnScore()
    {
        double[][] shots = Rabi.Shots(30_000, seed: 7, Rabi.Text(channel: "efficiency = 0.34"));

        Estimate estimate = Rabi.Run(Rabi.Text(tables: Likelihood), shots).Fit(EstimatorKind.Likelihood);

        Assert.False(estimate.Usable);
        Assert.Equal(0.85, NumberAfter("The data ask for about ", estimate.Message(WarningCodes.MissingEffect)), 0.07);
    }

    [Fact]
    public void Likelihood_GainAndEfficiencyBothFitted_IsUsableThoughTheContrastIsNot()
    {
        string text = Rabi.Text(
            "g = { min = 0.2, max = 5, guess = 1 }\neta = { min = 0.05, max = 1 }", "efficiency = 'eta'\ngain = 'g'", Likelihood);
        Estimator estimator = Rabi.Run(text, Rabi.Shots(3000, seed: 8));

        Assert.True(estimator.Fit().Has(WarningCodes.NotIdentifiable));
        Assert.Empty(estimator.Fit(EstimatorKind.Likelihood).Codes());
        AssertNear([4, 0.25, 1, 0.4], estimator.Fit(EstimatorKind.Likelihood));
    }

    [Fact]
    public void Likelihood_ShotsAtTheRail_AreCountedAndBlockNothingAfterARestartOrAMerge()
    {
        string text = Rabi.Text(tables: Likelihood);
        double[][] shots = Rabi.Shots(8000, seed: 9);
        for (int i = 50; i < 4000; i += 100)
        {
            Array.Fill(shots[i], 10);
        }

        Estimator restored = Estimator.Restore(Prepare(text), Rabi.Run(text, shots[..4000]).Save()).Feed(shots[4000..]);
        Estimator merged =
            Estimator.Merge(Prepare(text), [Rabi.Run(text, shots[4000..]).Save(), Rabi.Run(text, shots[..4000]).Save()]);

        Assert.False(restored.Fit().Usable);
        foreach (Estimate estimate in new[] { restored, merged }.Select(each => each.Fit(EstimatorKind.Likelihood)))
        {
            Assert.Equal([WarningCodes.WildShots], estimate.Codes());
            Assert.True(estimate.Usable);
            Assert.Equal(40, estimate.WildShots);
            AssertNear(Rabi.True, estimate);
        }
    }

    [Fact]
    public void Fit_AnOffsetInBothQuadratures_IsOneSuspectWithOneCure()
    {
        double[][] shots =
            [.. Ring(1, 3000, seed: 2).Select(shot => shot.Select((x, j) => x + (j < 50 ? 0.5 : -0.35)).ToArray())];
        string text = Cavity(1, 4);

        string message = Fit(text, shots).Message(WarningCodes.MissingEffect);

        Match advice = BothOffsets().Match(message);
        Estimate cured = Fit(
            text.Replace("[system]", $"{advice.Groups[1]}\n{advice.Groups[2]}\n[system]", StringComparison.Ordinal)
                .Replace("[record]", $"{advice.Groups[3]}\n[record]", StringComparison.Ordinal),
            shots);
        Assert.InRange(cured["level"].Studentise(0.5)!.Value, -4, 4);
        Assert.InRange(cured["level_q"].Studentise(-0.35)!.Value, -4, 4);
        Assert.False(cured.Has(WarningCodes.MissingEffect));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(3)]
    public void Likelihood_ShotAtTheRailAmongTheFirst_BlocksNothing(int row)
    {
        double[][] shots = Rabi.Shots(1000, seed: 9);
        Array.Fill(shots[row], 3);
        Array.Fill(shots[500], 3);

        Estimate estimate = Rabi.Run(Rabi.Text(tables: Likelihood), shots).Fit(EstimatorKind.Likelihood);

        Assert.Equal([WarningCodes.WildShots], estimate.Codes());
    }

    [Fact]
    public void Likelihood_PerfectDetector_IsNotAskedForMoreThanThat()
    {
        string text = Qubit(more: Likelihood);
        Estimate[] fits = [.. Simulate(text, Truth, 100 * 100, seed: 1).Chunk(100)
            .Select(run => Rabi.Run(text, run).Fit(EstimatorKind.Likelihood))];

        // The levels add up to 0.3%, which gives over 3 in 100 once in 4,000 times.
        Assert.InRange(fits.Count(fit => fit.Has(WarningCodes.MissingEffect)), 0, 3);
    }

    [Fact]
    public void Drift_AllShotsTurnWild_IsNotTakenForGlitches()
    {
        double[][] shots = Rabi.Shots(2100, seed: 9);
        shots = [.. shots[..2000], .. shots[2000..].Select(shot => shot.Select(value => value + 3).ToArray())];

        Assert.True(Rabi.Run(Rabi.Text(tables: Likelihood), shots).Fit().Has(WarningCodes.Drift));
    }

    private static bool IsHint(Estimate fit) => fit.Warnings.Any(warning =>
        warning is { Code: WarningCodes.MissingEffect, Blocking: false }
        && warning.Message.Contains("the data hint at", StringComparison.Ordinal));

    private static double Parse(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static double NumberAfter(string phrase, string message)
    {
        Assert.Contains(phrase, message);
        return Parse(Number().Match(message, message.IndexOf(phrase, StringComparison.Ordinal) + phrase.Length).Value);
    }

    private static string Cavity(double drive, int levels, string tables = "") => $$"""
        [parameters]
        detuning = { min = 0.5, max = 8 }
        kappa = { min = 2, max = 16 }
        eta = { min = 0.05, max = 1 }
        [system]
        hamiltonian = "detuning * num({{levels}}) + {{drive}} * (destroy({{levels}}) + create({{levels}}))"
        initial_state = "basis({{levels}}, 0)"
        [[channels]]
        operator = "sqrt(kappa) * destroy({{levels}})"
        detection = "heterodyne"
        efficiency = "eta"
        [record]
        dt = 0.025
        samples = 50
        values = "current"
        {{tables}}
        """;

    // A driven cavity stays coherent, so its record is its field's closed form and white noise.
    private static double[][] Ring(double drive, int count, int seed)
    {
        Complex rate = new(4, 3);
        Complex Field(int j) => -Complex.ImaginaryOne * drive / rate * Math.Sqrt(2 * 0.3 * 8)
            * (1 - ((Complex.Exp(-rate * j * 0.025) - Complex.Exp(-rate * (j + 1) * 0.025)) / (rate * 0.025)));
        double[] mean = [.. Enumerable.Range(0, 100).Select(j => j < 50 ? Field(j).Real : Field(j - 50).Imaginary)];
        var noise = new Normal(0, 1 / Math.Sqrt(0.025), new Random(seed));
        return [.. Enumerable.Range(0, count).Select(_ => Array.ConvertAll(mean, mu => mu + noise.Sample()))];
    }

    [GeneratedRegex(@"-?[\d.]*\d(e[-+]?\d+)?")]
    private static partial Regex Number();

    [GeneratedRegex(@"add (\w+ = \{.*?\}) to \[parameters\], and (\w+ = "".*?"")")]
    private static partial Regex Advice();

    [GeneratedRegex(@"add (level = \{.*?\}) and (level_q = \{.*?\}) to \[parameters\], and (offset = "".*?"")")]
    private static partial Regex BothOffsets();

    [GeneratedRegex(@"would move (\w+) by (\S+), or (\S+) errors")]
    private static partial Regex Moved();
}
