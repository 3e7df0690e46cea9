using OnlineSme.Filtering;
using OnlineSme.Models;
using OnlineSme.Tests.Simulation;
using static OnlineSme.Tests.Likelihood.FilterRuns;

namespace OnlineSme.Tests.Likelihood;

public sealed class WhiteRecordTests
{
    private const string Steady = "alpha / 2 * sigmax()";
    private const string Boxes = "alpha * (box(0.33, 1.27) * sigmax() + 3 * box(2.02, 2.11) * sigmay() + box(3, 4) * sigmax())";
    private const string Smooth = "3 * alpha * exp(-((t - 1.1) / 0.4)**2) * sigmax() + cos(3 * t) * sigmay()";
    private const string Heterodyne = "detection = \"heterodyne\"";

    [Theory]
    [InlineData(Steady, "", 0.37)]
    [InlineData(Boxes, Heterodyne, -0.41)]
    public void Findings_TheSameDetectorInTheModel_AreTheSame(string hamiltonian, string detection, double delay)
    {
        string offset = detection == "" ? "level" : "level * (1 + 1j)";
        string readout = FormattableString.Invariant($"gain = \"scale + lag - ({delay})\"\noffset = \"{offset}\"");
        var direct = Qubit(hamiltonian, $"{detection}\nefficiency = 0.4", readout);
        direct = direct.With(direct.Record with { Start = -delay });
        var model = Qubit(hamiltonian, $"{detection}\nefficiency = 0.8");
        double[] theta = [1.2, 0.7, delay, 1.7, 0.3], shots = Simulate(direct, theta, 40, 1);
        var expected = Filter(new(direct), direct, theta, shots);
        var found = Filter(new(model, whiten: (_, at, _) => new PlainWhiteRecord(model, at, 1, 0.5)), model, theta, shots);

        // The two series may end at different orders, each good to 1e-3 in a shot.
        Assert.Equal(expected.LogLikelihoods!, found.LogLikelihoods!, (a, b) => Math.Abs(a - b) < 1e-3);
        Assert.Equal(expected.Innovations.Sums, found.Innovations.Sums, (a, b) => Math.Abs(a - b) < 0.04);
        foreach (int a in new[] { 0, 1, 3, 4 })
        {
            Assert.Equal(expected.Score[a], found.Score[a], 1e-3 * Math.Sqrt(expected.Information[a, a]));
            Assert.Equal(1, found.Information[a, a] / expected.Information[a, a], 1e-3);
        }
    }

    [Theory]
    [InlineData(Steady, "", 0.37)]
    [InlineData(Steady, Heterodyne, -0.41)]
    [InlineData(Boxes, "", 0.13)]
    [InlineData(Boxes, Heterodyne, -0.55)]
    [InlineData(Smooth, "", 0.29)]
    [InlineData(Smooth, "", -0.75)]
    [InlineData(Steady, "", 0)]
    [InlineData(Boxes, "", 0.2)]
    public void Score_OneShot_MatchesFiniteDifferences(string hamiltonian, string detection, double delay)
    {
        var model = Qubit(hamiltonian, detection);
        double[] theta = [1.2, 0.7, delay, 1.1, 0.05];
        var ideal = SampleModels.Qubit(0.1, detection, hamiltonian: hamiltonian);
        double[] shot = Simulate(ideal.With(ideal.Record with { Start = -delay }), theta[..2], 1, 2);
        var filter = new ShotFilter(model, whiten: (_, at, _) => new PlainWhiteRecord(model, at, 2, 0.7));
        var epoch = Filter(filter, model, theta, shot);
        for (int a = 0; a < theta.Length; a++)
        {
            // The differences are one-sided, for in the last two cases edges lie on the bins' borders and make a kink.
            const double Step = 1e-4;
            double At(int steps) => Filter(filter, model, Shifted(theta, a, steps * Step), shot).LogLikelihoods![0];
            double slope = ((4 * At(1)) - At(2) - (3 * At(0))) / (2 * Step);
            Assert.Equal(slope, epoch.Score[a], 1e-3 * Math.Sqrt(epoch.Information[a, a]));
        }
    }

    [Fact]
    public void MoveTo_FixedMerging_GivesTheFactoryItsWidth()
    {
        var model = Qubit(Steady, "");
        var widths = new List<int?>();
        var filter = new ShotFilter(model, whiten: (_, at, width) =>
        {
            widths.Add(width);
            return at[0] < 5 ? new PlainWhiteRecord(model, at, width ?? 5) : throw new ModelException("no.");
        });
        filter.MoveTo([1, 1, 0, 1, 0]);
        FilterPlan[] plans = filter.Plans;
        Assert.Throws<ModelException>(() => filter.MoveTo([6, 1, 0, 1, 0], [plans[0].Merging]));
        Assert.Equal([null, 5], widths);
        Assert.Same(plans, filter.Plans);
    }

    // A model must use every parameter. With a white record, the filter is to ignore this readout.
    private static Model Qubit(string hamiltonian, string channel, string readout = "gain = \"3 + lag + scale + level\"") =>
        SampleModels.Qubit(0.1, $"{channel}\n{readout}", more: PlainWhiteRecord.Parameters, hamiltonian: hamiltonian);
}
