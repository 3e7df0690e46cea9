using System.Numerics;
using MathNet.Numerics.Distributions;
using OnlineSme.Filtering;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using static System.FormattableString;
using static OnlineSme.Tests.Likelihood.FilterRuns;

namespace OnlineSme.Tests.Likelihood;

/// <summary>
/// A driven cavity with a few photons stays in a coherent state. Its record is then normal about a closed form, which gives the
/// likelihood, the score and the information of every shot.
/// </summary>
public sealed class CavityTests
{
    private const int Shots = 32;
    private const double Length = 0.4;

    // chi, kappa, eta, phi and one more. The drive of 12 leaves 2.4 photons, and reaches 2.5.
    private static readonly double[] Truth = [5, 12, 0.35, 0.7, 0.0534];

    [Theory]
    [InlineData(0.01, true, "gain = '1 + extra'")]
    [InlineData(0.02, true, "delay = 'extra'")]
    [InlineData(0.01, false, "offset = 'extra'")]
    public void Filter_AFewPhotonsInCoarseBins_GivesTheNormalLikelihoodAndScore(double dt, bool heterodyne, string extra)
    {
        Model model = Cavity(dt, heterodyne, extra);
        double Gain(double[] theta) => extra[0] == 'g' ? 1 + theta[4] : 1;
        double[] MeanAt(double[] theta) => [.. Mean(theta, dt, heterodyne, 0, extra[0] == 'd' ? theta[4] : 0)
            .Select(current => (Gain(theta) * current) + (extra[0] == 'o' ? theta[4] : 0))];
        double[][] shots = Noisy(MeanAt(Truth), Gain(Truth) / Math.Sqrt(dt));
        double[] Exact(double[] theta)
        {
            double[] mean = MeanAt(theta);
            return [.. shots.Select(shot => shot.Zip(mean, (x, mu) =>
                (-dt * Math.Pow((x - mu) / Gain(theta), 2) / 2) - Math.Log(Gain(theta))).Sum())];
        }

        ShotFilter filter = new WhiteRecords(model).NewFilter();
        Epoch epoch = Filter(filter, model, Truth, [.. shots.SelectMany(shot => shot)]);
        Assert.IsType<SteppedMap>(filter.Plans[0].Bins[^1]);
        Assert.Equal(Shots, epoch.Shots);

        // Up to a constant. The sixteenth level holds 4e-8 of the state, and so 2e-4 of its amplitude.
        double[] gaps = [.. epoch.LogLikelihoods!.Zip(Exact(Truth), (found, exact) => found - exact)];
        Assert.InRange(gaps.Max() - gaps.Min(), 0, 1e-3);
        for (int a = 0; a < Truth.Length; a++)
        {
            double slope = (Exact(Shifted(Truth, a, 1e-5)).Sum() - Exact(Shifted(Truth, a, -1e-5)).Sum()) / 2e-5;
            Assert.Equal(slope, epoch.Score[a], 2e-3 * Math.Sqrt(epoch.Information[a, a]));
        }

        double[] truth = MeanAt(Truth);
        double squares = shots.Sum(shot => shot.Zip(truth, (x, mu) => dt * Math.Pow((x - mu) / Gain(Truth), 2)).Sum());
        double innovations = Enumerable.Range(0, heterodyne ? 2 : 1).Average(k => epoch.Innovations.Variance(k).Value);
        Assert.Equal(squares / (Shots * truth.Length), innovations, 1e-4);
    }

    [Theory]
    [InlineData(0.002, false, 50)]
    [InlineData(0.01, true, -25)]
    public void Filter_AFewPhotonsOnACarrier_ReachesTheNormalBound(double dt, bool heterodyne, double carrier)
    {
        Model model = Cavity(dt, heterodyne, Invariant($"carrier = {carrier}\ndelay = 'extra'"));
        double[] MeanAt(double[] theta) => Mean(theta, dt, heterodyne, carrier, theta[4]);
        double[] mean = MeanAt(Truth);
        double[][] shots = Noisy(mean, 1 / Math.Sqrt(dt));
        Epoch epoch = Filter(new WhiteRecords(model).NewFilter(), model, Truth, [.. shots.SelectMany(shot => shot)]);
        Assert.Equal(Shots, epoch.Shots);
        for (int a = 0; a < Truth.Length; a++)
        {
            double[] slope = [.. MeanAt(Shifted(Truth, a, 1e-6)).Zip(mean, (moved, here) => (moved - here) / 1e-6)];
            double bound = Shots * dt * slope.Sum(each => each * each);
            double score = dt * shots.Sum(shot => shot.Select((x, j) => (x - mean[j]) * slope[j]).Sum());

            // Summing in blocks may lose 1% of the information, and so a tenth of the score's spread; this is four times that.
            Assert.Equal(score, epoch.Score[a], 0.4 * Math.Sqrt(bound));

            // The information is a sum of squares of normal numbers, ten or more in effect for each shot.
            Assert.Equal(1, epoch.Information[a, a] / bound, 4 * Math.Sqrt(2.0 / (10 * Shots)));
        }
    }

    // A Kerr term and dephasing make the record steer the state, and a smooth pulse makes every bin different.
    [Theory]
    [InlineData("3 * box(0.03, 1)", "sqrt(kappa) * a")]
    [InlineData("5 * sin(9 * t)", "sqrt(kappa) * a")]
    [InlineData("3", "sqrt(kappa) * num(4) / 4")]
    public void Steps_AStateThatTheRecordSteers_MatchTheExactSeries(string drive, string measured)
    {
        Model model = Cavity(0.01, true, "offset = 'extra'", levels: 4, drive: $"2 * num(4) * num(4) + {drive}", measured);
        var system = new BinnedSystem(new(model.Systems[0], model.Record), Truth, null);
        var maker = new BinMapMaker(system, null);
        int[] merging = [.. Enumerable.Repeat(1, model.Record.Samples)];
        double[] shots = Simulate(model, Truth, 16, seed: 1);
        Epoch Run(Func<int, int, BinMap> make)
        {
            var filter = new ShotFilter(model);
            filter.MoveTo(Truth, [merging]);
            merging.Select((_, b) => make(b, 1)).ToArray().CopyTo(filter.Plans[0].Bins, 0);
            var epoch = new Epoch(Truth, model) { LogLikelihoods = [] };
            shots.Chunk(model.ShotLength).ToList().ForEach(shot => filter.Add(shot, 0, epoch));
            filter.Flush(epoch);
            return epoch;
        }

        Epoch exact = Run(maker.Series), stepped = Run(maker.Steps);
        Assert.Equal(exact.LogLikelihoods!, stepped.LogLikelihoods!, (a, b) => Math.Abs(a - b) < 2e-4);
        Assert.Equal(exact.Innovations.Sums, stepped.Innovations.Sums, (a, b) => Math.Abs(a - b) < 0.01);
        Assert.All(Truth.Index(), each => Assert.Equal(
            exact.Score[each.Index], stepped.Score[each.Index], 1e-3 * Math.Sqrt(exact.Information[each.Index, each.Index])));
    }

    [Fact]
    public void Filter_AWildShotInTheBlock_LeavesTheOthersAsTheyWere()
    {
        Model model = Cavity(0.02, true, "offset = 'extra'", levels: 12);
        double[][] shots = Noisy(Mean(Truth, 0.02, true, 0, 0), 1 / Math.Sqrt(0.02));
        var filter = new ShotFilter(model);
        Epoch alone = Filter(filter, model, Truth, shots[0]);
        Epoch beside = Filter(filter, model, Truth, [.. shots[1].Select(x => 1e3 * x), .. shots[0]]);
        Assert.Equal(1, beside.WildShots);
        Assert.Equal(alone.Score, beside.Score);
    }

    [Fact]
    public void MoveTo_ACavityThatTurnsSeveralRadiansInABin_IsRefused()
    {
        var filter = new ShotFilter(Cavity(0.02, true, "offset = 'extra'", drive: "150"));
        Assert.Contains("smaller dt", Assert.Throws<ModelException>(() => filter.MoveTo([150, 12, 0.35, 0.7, 0])).Message,
            StringComparison.Ordinal);
    }

    private static Model Cavity(
        double dt, bool heterodyne, string extra, int levels = 16, string drive = "12", string measured = "sqrt(kappa) * a") =>
        Model.Parse(Invariant($$"""
            [parameters]
            chi = { min = 1, max = 200 }
            kappa = { min = 3, max = 25 }
            eta = { min = 0.05, max = 1 }
            phi = { min = -3, max = 3 }
            extra = { min = 0, max = 0.1 }
            [definitions]
            a = "destroy({{levels}})"
            [system]
            hamiltonian = "chi * dag(a) * a + {{drive}} * (a + dag(a))"
            initial_state = "basis({{levels}}, 0)"
            [[channels]]
            operator = "{{measured}}"
            efficiency = "eta"
            phase = "phi"
            detection = "{{(heterodyne ? "heterodyne" : "homodyne")}}"
            {{extra}}
            [record]
            values = "current"
            dt = {{dt}}
            samples = {{Math.Round(Length / dt)}}
            """));

    // The current of the field -12 i (1 - exp(-rate t)) / rate, integrated over each bin in closed form.
    private static double[] Mean(double[] theta, double dt, bool heterodyne, double carrier, double delay)
    {
        Complex rate = new(theta[1] / 2, theta[0]), turn = new(0, Math.Tau * carrier);
        Complex size = Math.Sqrt((heterodyne ? 2 : 4) * theta[2] * theta[1]) * new Complex(0, -12) / rate
            * Complex.Exp((turn * delay) - new Complex(0, theta[3]));
        static Complex Integral(Complex exponent, double t) => exponent == 0 ? t : (Complex.Exp(exponent * t) - 1) / exponent;
        Complex UpTo(double t) => t <= delay ? 0 : size * (Integral(turn, t - delay) - Integral(turn - rate, t - delay));
        Complex[] bins =
            [.. Enumerable.Range(0, (int)Math.Round(Length / dt)).Select(j => (UpTo((j + 1) * dt) - UpTo(j * dt)) / dt)];
        return [.. bins.Select(bin => bin.Real), .. bins.Where(_ => heterodyne).Select(bin => bin.Imaginary)];
    }

    private static double[][] Noisy(double[] mean, double noise)
    {
        var random = new Random(1);
        return [.. Enumerable.Range(0, Shots).Select(_ => mean.Select(mu => Normal.Sample(random, mu, noise)).ToArray())];
    }
}
