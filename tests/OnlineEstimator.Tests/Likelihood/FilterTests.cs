using OnlineSme.Filtering;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Planning;
using OnlineSme.Simulation;
using OnlineSme.Tests.Simulation;
using static OnlineSme.Tests.Likelihood.FilterRuns;

namespace OnlineSme.Tests.Likelihood;

public sealed class FilterTests
{
    [Theory]
    [InlineData("paper", 4)]
    [InlineData("coarse", 12)]
    [InlineData("strong", 60)]
    [InlineData("late", 8)]
    [InlineData("smooth", 30)]
    [InlineData("spike", 1500)]
    [InlineData("pulses", 6)]
    [InlineData("readout", 3)]
    public void LogLikelihood_OneShot_MatchesFourierQuadrature(string name, int steps)
    {
        var (model, theta) = SampleModels.Named(name);
        int setting = model.Settings.Count - 1;
        var shot = new double[model.ShotLength];
        new Simulator(model, theta, 1, setting).Next(shot);
        var filter = new ShotFilter(model);
        double found = Filter(filter, model, theta, shot, setting).LogLikelihoods![0];
        Assert.Equal(ByQuadrature(model, theta, setting, shot, filter.Plans[setting].Merging, steps), found, 1e-3);
    }

    [Theory]
    [InlineData("paper")]
    [InlineData("strong")]
    [InlineData("late")]
    [InlineData("smooth")]
    [InlineData("pulses")]
    [InlineData("readout")]
    [InlineData("adc-counts")]
    [InlineData("two-qubits")]
    public void Score_OneShot_MatchesFiniteDifferences(string name)
    {
        var (model, theta) = SampleModels.Named(name);
        var shot = new double[model.ShotLength];
        new Simulator(model, theta, 2).Next(shot);
        var filter = new ShotFilter(model);
        var epoch = Filter(filter, model, theta, shot, 0);
        int[][] merging = [.. filter.Plans.Select(plan => plan.Merging)];
        for (int a = 0; a < theta.Length; a++)
        {
            double spread = Math.Sqrt(epoch.Information[a, a]), h = 1e-4 * Math.Abs(theta[a]);
            double At(double shift) =>
                Filter(filter, model, [.. theta.Select((v, b) => b == a ? v + shift : v)], shot, 0, merging).LogLikelihoods![0];
            Assert.Equal((At(h) - At(-h)) / (2 * h), epoch.Score[a], 1e-3 * spread);
        }
    }

    [Theory]
    [InlineData("coarse", 200_000)]
    [InlineData("strong", 20_000)]
    [InlineData("pulses", 30_000)]
    [InlineData("readout", 20_000)]
    [InlineData("two-qubits", 4_000)]
    public void Score_SimulatedShots_HasMeanZeroAndTheInformationAsItsVariance(string name, int count)
    {
        var (model, theta) = SampleModels.Named(name);
        var shots = new double[count * model.ShotLength];
        new Simulator(model, theta, 3).Next(shots);
        var epoch = Filter(new ShotFilter(model), model, theta, shots, 0);
        Assert.Equal(count, epoch.Shots);
        for (int a = 0; a < theta.Length; a++)
        {
            // The second tolerance is four standard errors for a score whose kurtosis is up to 10.
            Assert.InRange(epoch.Score[a] / Math.Sqrt(epoch.Scatter[a, a]), -4, 4);
            Assert.Equal(1, epoch.Scatter[a, a] / epoch.Information[a, a], 12 / Math.Sqrt(count));
        }
    }

    [Theory]
    [InlineData(1.2, 0.7)]
    [InlineData(4, 0.3)]
    [InlineData(0.5, 1.2)]
    public void Merging_ChosenByTheBound_CostsUnderOnePerCent(double alpha, double beta)
    {
        var model = SampleModels.Qubit();
        var shots = new double[4000 * model.ShotLength];
        new Simulator(model, [alpha, beta], 4).Next(shots);
        var filter = new ShotFilter(model);
        var merged = Filter(filter, model, [alpha, beta], shots, 0);
        Assert.InRange(filter.Plans[0].Bins.Length, 1, 250);
        var single = Filter(filter, model, [alpha, beta], shots, 0, [[.. Enumerable.Repeat(1, 500)]]);

        // The information lost is the variance of the difference of the scores, which each shot's likelihoods give.
        foreach (int a in new[] { 0, 1 })
        {
            double[] nearby = [alpha + (a == 0 ? 1e-4 : 0), beta + (a == 1 ? 1e-4 : 0)];
            int[][] chosen = [new FilterPlan(new(model.Systems[0], model.Record), [alpha, beta]).Merging];
            int[][] none = [[.. Enumerable.Repeat(1, 500)]];
            var coarse =
                Filter(filter, model, nearby, shots, 0, chosen).LogLikelihoods!.Zip(merged.LogLikelihoods!, (x, y) => x - y);
            var fine = Filter(filter, model, nearby, shots, 0, none).LogLikelihoods!.Zip(single.LogLikelihoods!, (x, y) => x - y);
            Assert.InRange(coarse.Zip(fine, (x, y) => (x - y) * (x - y)).Sum() / fine.Sum(x => x * x), 0, 0.01);
        }
    }

    [Fact]
    public void Filter_EitherSimdWidth_GivesTheSameSums()
    {
        var (model, theta) = SampleModels.Named("readout");
        var shots = new double[45 * model.ShotLength];
        new Simulator(model, theta, 5).Next(shots);
        Epoch wide = Filter(new(model, wide: true), model, theta, shots, 0), narrow =
            Filter(new(model, wide: false), model, theta, shots, 0);
        Assert.Equal(
            [.. wide.Score, .. wide.Information.Values],
            [.. narrow.Score, .. narrow.Information.Values],
            (double a, double b) => Math.Abs(a - b) < 1e-9);
    }

    [Fact]
    public void FisherInformation_PapersQubit_GivesTheCramerRaoBound()
    {
        // An independent simulation gave 0.162 and 0.0525. Ours scatters by 1.3% and 0.4%, and merging may add 1%.
        double[] j = FisherInformation.PerShot(SampleModels.Qubit(0.05), SampleModels.PaperTruth, 6)!.Values;
        double determinant = (j[0] * j[3]) - (j[1] * j[2]);
        Assert.Equal(0.162, j[3] / determinant, 0.01);
        Assert.Equal(0.0525, j[0] / determinant, 0.002);
        Assert.Null(FisherInformation.PerShot(SampleModels.Qubit(0.5), [1, 9], 6));
    }

    // A bin's map is the inverse Fourier transform over k of exp(-k^2 / 2) times the evolution under Lin + i k . C / sqrt(width).
    private static double ByQuadrature(Model model, double[] theta, int setting, double[] shot, int[] merging, int steps)
    {
        var (plain, record, columns) = (new PlainMoments(model, theta, setting), model.Record, model.Systems[setting].Columns);
        int n = model.Systems[setting].StateSize;
        double spacing = columns.Length == 1
            ? 0.35
            : 0.6, time = record.Start + (record.DropFirst * record.Dt), logLikelihood = 0;
        double[] axis = [.. Enumerable.Range(-20, 40).Select(i => (i + 0.5) * spacing)], constants = plain.Values(0);
        var half = axis.Where(k => k > 0);
        double[][] grid = columns.Length == 1 ? [.. half.Select(k =>
            new[] { k })] : [.. from k in half from l in axis where (k * k) + (l * l) < 36 select new[] { k, l }];

        double[] Slope(double[] k, double width, double[] values, double[] x)
        {
            var slope = new double[2 * n];
            plain.Apply(null, values, 1, x, slope);
            plain.Apply(null, values, 1, x.AsSpan(n), slope.AsSpan(n));
            for (int c = 0; c < k.Length; c++)
            {
                plain.Apply(c, values, -k[c] / Math.Sqrt(width), x.AsSpan(n), slope);
                plain.Apply(c, values, k[c] / Math.Sqrt(width), x, slope.AsSpan(n));
            }

            return slope;
        }

        double[] state =
            plain.Integrate([.. plain.InitialState(), .. new double[n]], 0, time, (values, x) => Slope([], 1, values, x));
        int sample = record.DropFirst;
        foreach (int count in merging)
        {
            double width = count * record.Dt, unit = record.Values == RecordValues.Current ? record.Dt : 1;
            double[] u = [.. columns.Select((column, c) => shot.Skip((c * record.Samples) + sample).Take(count)
                .Sum(x => (x - constants[column.Offset]) / constants[column.Gain] * unit) / Math.Sqrt(width))];
            var next = new double[2 * n];
            foreach (double[] k in grid)
            {
                double[] evolved = plain.Integrate(state, time, time + width, (values, x) => Slope(k, width, values, x), steps);
                double phase = k.Zip(u, (a, b) => a * b).Sum();
                double weight = 2 * Math.Exp(-k.Sum(a => a * a) / 2) * Math.Pow(spacing / Math.Sqrt(2 * Math.PI), k.Length);
                for (int i = 0; i < n; i++)
                {
                    next[i] += weight * ((Math.Cos(phase) * evolved[i]) + (Math.Sin(phase) * evolved[n + i]));
                }
            }

            double density = plain.Trace(next);
            logLikelihood += Math.Log(density) - columns.Sum(column => Math.Log(Math.Abs(constants[column.Gain])));
            (state, time, sample) = ([.. next.Select(x => x / density)], time + width, sample + count);
        }

        return logLikelihood;
    }
}
