using System.Numerics;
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
    [InlineData("tan(x / 2) + sinh(y) * cosh(x * y) + arctan(3 * y) + erf(x - y) + abs(-2 * y) + 1j * erf(-x)")]
    [InlineData("tan(x + 1j * y) + sinh(y - 1j * x) + cosh(x + 1j * y) + arctan(y + 1j * x)")]
    [InlineData("abs(x + 1j * y) + real(x * exp(1j * y)) + 1j * imag(x * exp(1j * y)) + conj(y + 1j * x)**2")]
    [InlineData("tan(x * t) + sinh(y * t) * cosh(x - t) + arctan(y / t) + 1j * erf((t - y) / x) + abs(t - y)")]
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
    [InlineData("displace(6, x + 1j * y) * fock(6, 3)", 0, 0)]
    [InlineData("displace(6, x * exp(1j * y)) * fock(6, 3)", 1.7, 0.4)]
    [InlineData("squeeze(6, x + 1j * y) * fock(6, 3)", 0, 0)]
    [InlineData("squeeze(6, x * exp(1j * y)) * fock(6, 2)", 0.9, 0.4)]
    [InlineData("(1j * y * position(6)).expm() * (-x * num(6)).expm().unit() * (-1j * y * position(6)).expm()", 0.9, 0.4)]
    public void Gradients_OfStates_MatchFiniteDifferences(string state, double x, double y) =>
        AssertGradients(TestModel.System($"initial_state = '{state}'", "operator = 'y * destroy(6)'"), [x, y]);

    // The slope along a shift of the time is that in t, and here it is known in closed form.
    [Theory]
    [InlineData("tan(@)", "1 / cos(@)**2")]
    [InlineData("sinh(@)", "(exp(@) + exp(-@)) / 2")]
    [InlineData("cosh(@)", "(exp(@) - exp(-@)) / 2")]
    [InlineData("arctan(@)", "1 / (1 + @**2)")]
    [InlineData("erf(@)", "2 / sqrt(pi) * exp(-@**2)")]
    [InlineData("abs(@)", "@ / sqrt(@**2)")]
    [InlineData("imag(conj(exp(1j * @)))", "-cos(@)")]
    [InlineData("real(fock(2).dag() * (-1j * @ * sigmay()).expm() * fock(2))", "-sin(@)")]
    [InlineData("fock(2, 1).dag() * displace(2, @) * fock(2)", "cos(@)")]
    [InlineData("fock(3, 2).dag() * squeeze(3, @) * fock(3)", "-cos(@ / sqrt(2)) / sqrt(2)")]
    public void Gradients_OfFunctionsOfTime_MatchClosedForms(string function, string derivative)
    {
        var system = TestModel.System(
            $"{Ground}\nhamiltonian = '({function.Replace("@", "(t + y)", StringComparison.Ordinal)}) * sigmax()'",
            "operator = 'x * sigmaz()'");
        var program = system.Coefficients;
        double[] values = new double[program.Slots], gradients = new double[2 * program.Slots];
        foreach (double time in new[] { 0.1, 0.9, 1.7 })
        {
            Assert.True(program.CreateEvaluator().Evaluate([1, -0.6], time, values, gradients));
            double[] slopes = [.. gradients.Where((_, index) => index % 2 == 1)];

            TestModel.AssertClose(At(function), [system.Hamiltonian.Dense(values, 2)[0, 1]]);
            TestModel.AssertClose(At(derivative), [system.Hamiltonian.Dense(slopes, 2)[0, 1]]);

            Complex[] At(string text) => TestModel.Value(text.Replace("@", "y", StringComparison.Ordinal), y: time - 0.6);
        }
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1.3, -0.8)]
    public void Gradients_OfADetunedRotation_MatchFiniteDifferences(double x, double y) => AssertGradients(
        TestModel.System("initial_state = '(-1j * (x * sigmax() + y * num(2))).expm() * fock(2)'", "operator = 'sigmaz()'"),
        [x, y]);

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
