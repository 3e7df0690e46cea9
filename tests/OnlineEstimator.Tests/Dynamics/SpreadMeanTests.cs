using System.Numerics;
using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Models.Compilation;
using static OnlineSme.Tests.Dynamics.SpreadModels;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Dynamics;

public class SpreadMeanTests
{
    public static TheoryData<string, double[]> Models => new()
    {
        { Rabi(), [4, 0.3, 0.5] },
        { Rabi("gamma = 'width'"), [4, 0.3, 0.5] },
        { Rabi("omega = 'width * omega / 4'\ngamma = 'width / 2'"), [4, 0.3, 0.5] },
        { Rabi("eta = 'width'", "efficiency = 'eta'", definitions: "eta = 'omega / 8'"), [6, 0.3, 0.2] },
        { Rabi("g = 'width'", "gain = 'g**2'\noffset = 'sin(g * t)'", definitions: "g = 2"), [4, 0.3, 0.5] },
        { Rabi("tau = 'width / 4'", "response_time = 'tau'", definitions: "tau = 'gamma'"), [4, 0.3, 0.5] },
        { Rabi(channel: "delay = 'gamma / 3'\ncarrier = 1.1\nfilter = 'butterworth(2, 1)'"), [4, 0.3, 0.5] },
        { Rabi(hamiltonian: "cos(omega * t) * sigmax()", record: "dt = 0.25\nsamples = 2"), [2, 0.3, 0.5] },
        { Rabi("p = 'width'", definitions: "p = 'gamma / 2'", state: "[[1 - p, 0], [0, p]]"), [4, 0.3, 0.2] },

        // Where one draw ends depends on a parameter, and on the other draw.
        {
            Rabi("a = 'width'\nb = 0.4", definitions: "a = 'omega'\nb = 3", hamiltonian: "sqrt(a - b - gamma) * sigmax()"),
            [4, 0.3, 0.5]
        },
    };

    // The sd times the record's length runs from 0 to 400 radians.
    [Theory]
    [InlineData(0)]
    [InlineData(0.01)]
    [InlineData(0.35)]
    [InlineData(2)]
    [InlineData(9)]
    [InlineData(80)]
    public void Evaluate_SpreadInDetuning_DecaysAsAGaussianWithoutRevivals(double width)
    {
        double[][] mean = MeanRecordAt(Model.Parse(Ramsey("omega = 'width'")), [3, 0.1, width]);

        double[] times = [.. Enumerable.Range(0, 100).Select(j => 0.05 * j)];
        AssertClose([.. times.Select(t => Fringe(t, 0.1, width))], mean[0], 1e-7);
        Assert.All(times.Zip(mean[3]), each =>
            Assert.Equal(-width * each.First * each.First * Fringe(each.First, 0.1, width), each.Second, 1e-6));
    }

    // Nodes 0.6, 0.3 or 0.2 sd apart see the same phase throughout such a record.
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Evaluate_LateRecordAtAnAliasOfTheNodes_HasNoSignalLeft(int alias)
    {
        const double Start = 2000;
        var model = Model.Parse(Ramsey("omega = 'width'", Start));

        double[][] mean = MeanRecordAt(model, [3, 0.001, alias * Math.Tau / 0.6 / Start]);

        Assert.All(mean[0], value => Assert.Equal(0, value, 1e-9));
    }

    [Theory]
    [InlineData("omega = 'width'\nshift = 0.4", 0.5)]
    [InlineData("omega = 'width'\nshift = 0.4\ntilt = 'width * 4'", 1.3)]
    public void Evaluate_SeveralSpreadsInDetuning_AddsTheirVariances(string spread, double total) => AssertClose(
        [.. Enumerable.Range(0, 100).Select(j => Fringe(0.05 * j, 0.1, total))],
        MeanRecordAt(Model.Parse(Ramsey(spread)), [3, 0.1, 0.3])[0],
        1e-6);

    [Theory]
    [InlineData(0.25, 0.35)]
    [InlineData(0.02, 6)]
    [InlineData(2, 3)]
    public void Evaluate_RabiQubit_MatchesTheClosedFormAveragedOverItsFrequency(double gamma, double width)
    {
        // z'' + 2 gamma z' + omega^2 z = 0 from z = 1, and the signal is 2 sqrt(gamma) z.
        double Signal(double omega, double t)
        {
            Complex nu = Complex.Sqrt((omega * omega) - (gamma * gamma));
            return 2 * Math.Sqrt(gamma) * Math.Exp(-gamma * t) * (Complex.Cos(nu * t) + (gamma / nu * Complex.Sin(nu * t))).Real;
        }

        var model = Model.Parse(Rabi(record: "dt = 0.25\nsamples = 30\ntiming = 'start'\nvalues = 'current'", widest: 8));

        AssertClose(
            [.. Enumerable.Range(0, 30).Select(j => Average(z => Signal(4 + (width * z), 0.25 * j), -8))],
            MeanRecordAt(model, [4, gamma, width])[0],
            1e-7);
    }

    [Theory]
    [InlineData(0.001)]
    [InlineData(0.3)]
    [InlineData(1.5)]
    public void Evaluate_RateThatMayBeDrawnBelowZero_AveragesOverTheNormalCutAtZero(double gamma) => AssertClose(
        [.. Enumerable.Range(0, 100).Select(j => Average(z => Fringe(0.05 * j, gamma + (0.3 * z), 0), -gamma / 0.3))],
        MeanRecordAt(Model.Parse(Ramsey("gamma = 'width'")), [3, gamma, 0.3])[0],
        1e-6);

    [Fact]
    public void Evaluate_JitterInTheDelay_MatchesAnAverageOfDelayedRecords()
    {
        const int Delays = 2000;
        var delayed = Model.Parse(Rabi("", "delay = 'width - 0.5'"));
        var setting = new SettingModel(delayed.Systems[0], delayed.Record, new(delayed.Parameters));
        var mean = new MeanRecord(setting);
        var record = mean.NewResult();
        var expected = new double[setting.Length];
        for (double z = -6 + (6.0 / Delays); z < 6; z += 12.0 / Delays)
        {
            Assert.True(mean.EvaluateAt([4, 0.3, 0.6 + (0.15 * z)], record));
            double weight = 12.0 / Delays * Math.Exp(-z * z / 2) / Math.Sqrt(Math.Tau) * setting.FrontEnd.Units[0];
            expected = [.. expected.Select((sum, j) => sum + (weight * record[0, j]))];
        }

        var jittered = Model.Parse(Rabi("lag = 'width'", "delay = 'lag'", definitions: "lag = 0.1"));
        AssertClose(expected, MeanRecordAt(jittered, [4, 0.3, 0.15])[0], 1e-4);
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void Evaluate_Derivatives_MatchCentralDifferences(string text, double[] theta)
    {
        const double Step = 1e-4;
        var model = Model.Parse(text);
        double[][] mean = MeanRecordAt(model, theta);
        for (int a = 0; a < theta.Length; a++)
        {
            double[] At(double step) => MeanRecordAt(model, [.. theta.Select((value, b) => b == a ? value + step : value)])[0];
            AssertClose([.. At(Step).Zip(At(-Step), (up, down) => (up - down) / (2 * Step))], mean[1 + a], 1e-5);
        }
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void Evaluate_OnceWarm_AllocatesNothingAndForgetsEarlierPoints(string text, double[] theta)
    {
        var model = Model.Parse(text);
        var mean = new MeanRecord(new(model.Systems[0], model.Record, new(model.Parameters)));
        var (first, again) = (mean.NewResult(), mean.NewResult());
        Assert.True(mean.EvaluateAt(theta, first));
        Assert.True(mean.EvaluateAt([theta[0] + 1, 0.5, 0.05], again));

        long before = GC.GetAllocatedBytesForCurrentThread();
        mean.EvaluateAt(theta, again);

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(first.Data.ToArray(), again.Data.ToArray());
    }

    [Fact]
    public void Evaluate_SettingThatOverridesTheWidthWithZero_GivesTheBitsOfAModelWithoutSpread()
    {
        var model = Model.Parse(Rabi("omega = 'sd'", definitions: "sd = 'width'\n[settings.noisy]\n[settings.quiet]\nsd = 0"));
        double[] theta = [4, 0.3, 0.5];

        Assert.Equal(MeanRecordAt(Model.Parse(Rabi()), theta), MeanRecordAt(model, theta, 0));
        Assert.Equal(MeanRecordAt(Model.Parse(Rabi("", "gain = '1 + 0 * width'")), theta), MeanRecordAt(model, theta, 1));
    }

    [Fact]
    public void Evaluate_VariantWithMoreParameters_IsTheModelItselfAtTheirGuesses()
    {
        var model = Model.Parse(Rabi("omega = 'width'\ngamma = 0.2"));
        Model variant = ModelVariants.WithDelayAndPhase(model)!;

        foreach (var (own, copied) in MeanRecordAt(model, [4, 0.3, 0.5]).Zip(MeanRecordAt(variant, [4, 0.3, 0.5, 0, 0])))
        {
            AssertClose(own, copied, 1e-9);
        }
    }

    private static double Fringe(double t, double gamma, double width) =>
        Math.Sqrt(gamma) * Math.Exp(-(gamma * t / 2) - (width * width * t * t / 2)) * Math.Cos(3 * t);

    // The midpoint rule in u = sqrt(z - least), in which a root that begins at the least z is smooth.
    private static double Average(Func<double, double> f, double least)
    {
        const int Points = 4000;
        double sum = 0, total = 0;
        for (int i = 0; i < Points; i++)
        {
            double u = (i + 0.5) / Points * Math.Sqrt(8 - least), z = least + (u * u), weight = u * Math.Exp(-z * z / 2);
            sum += weight * f(z);
            total += weight;
        }

        return sum / total;
    }
}
