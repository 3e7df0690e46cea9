using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

public class DerivativeTests
{
    private const string Ground = "initial_state = 'basis(2, 0)'";

    [Theory]
    [InlineData("sqrt(x) * exp(y) + log(x) * sin(y) - cos(x * y) + tanh(-y)")]
    [InlineData("x**y + x**1.5 + x**0.3 + y**-3 + 1 / x + y**2 + (x * y / 2)**10")]
    [InlineData("sqrt(x + 1j * y) + log(y - 1j * x) + exp(1j * pi * y) / (x - 2j)")]
    [InlineData("sin(x + 1j * y) + cos(y - 1j * x) * tanh(x + 1j * y) + (x + 1j * y)**9 / 100")]
    [InlineData("x * box(0, 1) * sin(y * t) + y * box(1, 2) + sqrt(x * box(1, 2)) + box(1, 2) * sqrt(t - 1) * x")]
    public void Gradients_OfEveryFunction_MatchFiniteDifferences(string scalar)
    {
        var system = TestModel.System(Ground, $"operator = '({scalar}) * sigmam()'");

        AssertGradients(system, [0.7, -0.4]);
        AssertGradients(system, [1.6, 1.2]);
    }

    [Theory]
    [InlineData("coherent(6, x + 1j * y)", 0, 0)]
    [InlineData("coherent(6, x + 1j * y)", 1e-9, -1e-9)]
    [InlineData("coherent(6, x + 1j * y)", 0.3, 0.4)] // Where the series hands over to the spectrum.
    [InlineData("coherent(6, x * exp(1j * y))", 1.7, 0.4)]
    [InlineData("thermal_dm(6, x)", 0, 0)]
    [InlineData("thermal_dm(6, x * y**2)", 0.8, 1.1)]
    [InlineData("unit(coherent(6, x) + exp(1j * y) * basis(6, 2))", 0.9, 0.5)]
    [InlineData("unit(thermal_dm(6, x) + y**2 * qeye(6))", 0.9, 0.5)]
    public void Gradients_OfStates_MatchFiniteDifferences(string state, double x, double y) =>
        AssertGradients(TestModel.System($"initial_state = '{state}'", "operator = 'y * destroy(6)'"), [x, y]);

    [Fact]
    public void Gradients_OfChannelKeys_MatchFiniteDifferences() => AssertGradients(
        TestModel.System(Ground, """
            operator = "sqrt(x) * sigmam()"
            detection = "heterodyne"
            efficiency = "sin(x * y)**2"
            phase = "2 * y"
            gain = "exp(y)"
            offset = "x * exp(1j * y)"
            response_time = "1 / x"
            """),
        [0.7, -0.4]);

    [Fact]
    public void Gradients_OfADissipatorAtRateZero_AreFinite()
    {
        var system =
            TestModel.System(Ground + "\ndissipators = ['sqrt(2 * x) * exp(1j * y) * sigmam()']", "operator = 'sigmaz()'");
        var program = system.Coefficients;
        double[] values = new double[program.Slots], gradients = new double[2 * program.Slots];

        Assert.True(program.CreateEvaluator().Evaluate([0, 0.3], 0, values, gradients));
        double[] slopes = [.. gradients.Where((_, index) => index % 2 == 0)];
        Assert.Equal(-2, system.Generator.Apply(slopes, [1, 0, 0, 0])[0], 1e-12);
    }

    [Theory]
    [InlineData("dissipators = ['sqrt(y) * sigmam()']", "operator = 'x * sigmaz()'", -1, false)]
    [InlineData("dissipators = ['sigmam() / y']", "operator = 'x * sigmaz()'", 0, false)]
    [InlineData("", "operator = 'y * sigmaz()'\nresponse_time = 'x * (y + 2)'", -2, false)]
    [InlineData("", "operator = 'x * sqrt(y) * sigmaz()'", 0, true)]
    public void Evaluate_WhereValueOrSlopeIsUndefined_SaysSo(string dissipators, string channel, double y, bool valuesDefined)
    {
        var program = TestModel.System($"{Ground}\n{dissipators}", channel).Coefficients;
        double[] values = new double[program.Slots], gradients = new double[2 * program.Slots];
        var evaluator = program.CreateEvaluator();

        Assert.Equal(valuesDefined, evaluator.Evaluate([1, y], 0, values));
        Assert.False(evaluator.Evaluate([1, y], 0, values, gradients));
        Assert.True(evaluator.Evaluate([1, 1], 0, values, gradients));
    }

    [Fact]
    public void Evaluate_OnceWarm_DoesNotAllocate()
    {
        var program = TestModel.System("initial_state = 'coherent(4, x)'", "operator = 'sin(y * t) * destroy(4)'").Coefficients;
        double[] theta = [1, 1], values = new double[program.Slots], gradients = new double[2 * program.Slots];
        var evaluator = program.CreateEvaluator();
        evaluator.Evaluate(theta, 0.1, values, gradients);

        long before = GC.GetAllocatedBytesForCurrentThread();
        evaluator.Evaluate(theta, 0.2, values, gradients);

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    // Central differences with a step of 1e-6 are good to about 1e-16 / 1e-6 of the value.
    private static void AssertGradients(MonitoredSystem system, double[] theta)
    {
        const double step = 1e-6, time = 0.4;
        var program = system.Coefficients;
        double[] values = new double[program.Slots], gradients = new double[2 * program.Slots];
        Assert.True(program.CreateEvaluator().Evaluate(theta, time, values, gradients));
        for (int a = 0; a < 2; a++)
        {
            double[] Shifted(double by) =>
                system.Coefficients([.. theta.Select((value, b) => a == b ? value + by : value)], time);
            var (above, below) = (Shifted(step), Shifted(-step));
            for (int slot = 0; slot < program.Slots; slot++)
            {
                double slope = (above[slot] - below[slot]) / (2 * step);
                Assert.Equal(slope, gradients[(2 * slot) + a], 1e-7 * (1 + Math.Abs(slope) + Math.Abs(values[slot])));
                Assert.True(program.DependsOn(slot, a) || slope == 0);
            }
        }
    }
}
