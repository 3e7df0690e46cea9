using OnlineSme.Models;
using OnlineSme.Planning;
using OnlineSme.Simulation;
using static System.FormattableString;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Planning;

public class SystematicBudgetTests
{
    private const int Planned = 2000, Times = 100;

    private static readonly double[] Rabi = [2, 0.4];

    [Theory]
    [InlineData("Delay", "readout", 0, "delay = SIZE")]
    [InlineData("Gain", null, 1, "gain = '1 + SIZE'")]
    [InlineData("Spread", "alpha", 1, "[spread]\nalpha = 'abs(SIZE)'")]
    [InlineData("Definition", "detuning", 0, "")]
    [InlineData("Definition", "eta", 1, "")]
    public void Tolerance_SimulatedAndFitted_MovesTheEstimateByItsPlannedError(string effect, string? of, int a, string line)
    {
        var plan = new ExperimentPlan(Prepare(Text()).Tables, Rabi);
        double size = Line(plan, Enum.Parse<SystematicEffect>(effect), of).Tolerances[a]!.Value;

        // Only a delay and an efficiency answer differently to the two signs.
        double shift = (of is "readout" or "eta" ? [size, -size] : new[] { size }).Max(error => Math.Abs(Bias(Text(
            line.Replace("SIZE", Invariant($"{error}")), of == "detuning" ? error : 0, of == "eta" ? 0.5 + error : 0.5), a)));

        // Four errors of the longer run.
        Assert.Equal(1, shift / plan.Errors.Error(a, Planned)!.Value, 4 / Math.Sqrt(Times));
    }

    [Fact]
    public void Tolerance_LinearModelWithAPrior_IsTheClosedForm()
    {
        // A shot measures g times scale with a variance of 1 / 8. The prior weighs as much as 2,000 of them.
        string text = """
            [parameters]
            g = { min = 0.1, max = 3, prior = { value = 1.01, error = "sqrt(1 / 16000)" } }
            [definitions]
            scale = 1
            volts = 4
            levels = 2
            unused = 0
            [derived]
            per_volt = "g / volts"
            [system]
            initial_state = "basis(levels, 0)"
            [[channels]]
            operator = "g * sigmaz()"
            gain = "scale"
            [record]
            dt = 0.25
            samples = 8
            """;
        var plan = new ExperimentPlan(Prepare(text).Tables, [1]);
        double error = Math.Sqrt(1 / 32000.0);

        List<Systematic> lines = SystematicBudget.Of(plan, Planned, default);

        Assert.Equal(["scale", "volts"], lines.Where(line => line.Effect == SystematicEffect.Definition).Select(line => line.Of));
        Assert.Equal(2 * error, Line(plan, SystematicEffect.Gain, null).Tolerances[0]!.Value, 1e-9);
        Assert.Equal(2 * error / (1 + error), lines[^2].Tolerances[0]!.Value, 0.01 * error);
        Assert.Null(lines[^1].Tolerances[0]);

        // A definition that leaves the record alone is tried a tenth away, where the third order is 1%.
        Assert.Equal(4 * error / (1 + error), lines[^1].Tolerances[1]!.Value, 0.08 * error);
    }

    [Fact]
    public void Tolerance_ErrorThatAParameterAbsorbs_MovesOnlyThatOne()
    {
        string text = Qubit(20, hamiltonian: "drive * alpha / 2 * sigmax()", more: "[definitions]\ndrive = 1");
        var plan = new ExperimentPlan(Prepare(text).Tables, Rabi);
        double share = plan.Errors.Error(0, Planned)!.Value / Rabi[0];

        double?[] tolerances = Line(plan, SystematicEffect.Definition, "drive").Tolerances;

        Assert.Equal(share / (1 + share), tolerances[0]!.Value, 0.01 * share);
        Assert.Null(tolerances[1]);
    }

    private static string Text(string line = "", double detuning = 0, double eta = 0.5) => Qubit(
        20,
        "min = 1, max = 3",
        "min = 0.1, max = 1",
        "alpha / 2 * sigmax() + detuning / 2 * sigmaz()",
        $"efficiency = 'eta'\n{line}",
        Invariant($"[definitions]\ndetuning = {detuning}\neta = {eta}"));

    private static Systematic Line(ExperimentPlan plan, SystematicEffect effect, string? of) =>
        Assert.Single(SystematicBudget.Of(plan, Planned, default), line => line.Effect == effect && line.Of == of);

    private static double Bias(string truth, int a)
    {
        var simulator = new Simulator(Model.Parse(truth), Rabi, seed: 1);
        var estimator = new Estimator(Prepare(Text()));
        var shots = new double[Planned * 20];
        for (int i = 0; i < Times; i++)
        {
            simulator.Next(shots);
            estimator.Feed([Mean([.. shots.Chunk(20)])], averages: Planned);
        }

        return estimator.Fit().Parameters[a].Value!.Value - Rabi[a];
    }
}
