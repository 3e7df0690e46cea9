using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

public class EquationTests
{
    [Theory]
    [InlineData(0.1)]
    [InlineData(0.6)]
    public void System_OfGeneralOperators_MatchesTheDenseFormulas(double t)
    {
        var system = TestModel.System(
            """
            hamiltonian = "[[x, y * exp(1j * t), 0], [y / exp(1j * t), 0, 2j * box(0.5, 1)], [0, -2j * box(0.5, 1), -1]]"
            dissipators = [[[0, "x", "1j"], [0.5, "y * t", 0], ["x + 1j * y", 0, 1]]]
            initial_state = "unit([1, x, 1j * y])"
            """,
            """
            operator = "[[1j, y, 0], [0, 0, sqrt(x)], [0.2, 0, 0]]"
            detection = "heterodyne"
            efficiency = "x / 3"
            phase = "y"
            gain = "-2 * x"
            offset = "3 + 1j * y"
            response_time = "x / 10"
            """);
        const double x = 1.3, y = -0.8;
        var (i, build) = (Complex.ImaginaryOne, Matrix<Complex>.Build);
        Complex drive = y * Complex.Exp(i * t), pulse = t > 0.5 ? 2 * i : 0;
        var h = build.DenseOfRowMajor(3, 3, [x, drive, 0, Complex.Conjugate(drive), 0, pulse, 0, -pulse, -1]);
        var jump = build.DenseOfRowMajor(3, 3, [0, x, i, 0.5, y * t, 0, x + (i * y), 0, 1]);
        var monitored = build.DenseOfRowMajor(3, 3, [i, y, 0, 0, 0, Math.Sqrt(x), 0.2, 0, 0]);
        var ket = build.DenseOfRowMajor(3, 1, [1, x, i * y]) / Math.Sqrt(1 + (x * x) + (y * y));
        double[] values = system.Coefficients([x, y], t);

        TestModel.AssertClose(ket * ket.ConjugateTranspose(), TestModel.Density(system.State(values)));
        TestModel.AssertClose(h, system.Hamiltonian.Dense(values, 3));
        TestModel.AssertClose(jump, system.Dissipators[0].Dense(values, 3));
        TestModel.AssertClose(monitored, system.Channels[0].Dense(values, 3));
        for (int element = 0; element < 9; element++)
        {
            double[] state = [.. Enumerable.Range(0, 9).Select(k => k == element ? 1.0 : 0)];
            var rho = TestModel.Density(state);
            var rate = (-i * ((h * rho) - (rho * h))) + Dissipate(jump, rho) + Dissipate(monitored, rho);
            TestModel.AssertClose(rate, TestModel.Density(system.Generator.Apply(values, state)));
            foreach (var (quadrature, column) in system.Columns.Index())
            {
                var c = Math.Sqrt(x / 6) * Complex.Exp(-i * (y + (quadrature * Math.PI / 2))) * monitored;
                TestModel.AssertClose(c, column.Operator.Dense(values, 3));
                TestModel.AssertClose(
                    (c * rho) + (rho * c.ConjugateTranspose()), TestModel.Density(column.SignalMap.Apply(values, state)));
                TestModel.AssertClose(
                    [x / 6, -2 * x, quadrature == 0 ? 3 : y, x / 10],
                    [values[column.Efficiency], values[column.Gain], values[column.Offset], values[column.ResponseTime!.Value]]);
            }
        }

        Assert.Equal([0.5, 1], system.Edges);
        Assert.True(system.VariesSmoothly);
    }

    [Fact]
    public void Generator_OfThePapersQubit_HasOneSparseTermPerParameter()
    {
        var system = Model.Parse(File.ReadAllText(Repository.Case("paper-qubit/model.toml"))).Systems[0];

        Assert.Equal([4, 2], system.Generator.Select(term => term.Value.Values.Length));
        Assert.Equal([true, false], system.Generator.Select(term => system.Coefficients.DependsOn(term.Slot, 0)));
        Assert.Equal([false, true], system.Generator.Select(term => system.Coefficients.DependsOn(term.Slot, 1)));
        Assert.Empty(system.Edges);
        Assert.False(system.VariesSmoothly);
        Assert.Null(system.Columns[0].ResponseTime);
    }

    [Theory]
    [InlineData("exp(1j * pi / 2) * sigmam() + exp(-1j * pi / 2) * sigmap()", 4)]
    [InlineData("sigmaz() + (0.1 + 0.2 - 0.3) * sigmax()", 2)]
    [InlineData("sigmaz() + 1e-20 * sigmax()", 6)]
    public void Generator_WithRoundingDust_KeepsOnlyTrueCouplings(string hamiltonian, int entries)
    {
        var system = Model.Parse(TestModel.Edit("sigmax()", $"({hamiltonian})")).Systems[0];

        Assert.Equal(entries, system.Generator.Single(term => system.Coefficients.DependsOn(term.Slot, 0)).Value.Values.Length);
    }

    [Fact]
    public void Terms_OfAHighPowerOfASum_StayWithinTheEntries()
    {
        var system = Model.Parse(
            TestModel.Edit("omega / 2 * sigmax()", "(cos(omega) * sigmax() + sin(omega) * sigmay())**1001")).Systems[0];

        Assert.InRange(system.Generator.Length, 1, 16);
        TestModel.AssertClose(
            [0, Complex.Exp(new(0, -0.3)), Complex.Exp(new(0, 0.3)), 0],
            system.Hamiltonian.Dense(system.Coefficients([0.3, 1]), 2).ToRowMajorArray());
    }

    [Fact]
    public void Box_AtItsEdgesAndInsideFunctions_IsOnFromStartToBeforeEnd()
    {
        var system = TestModel.System(
            "hamiltonian = 'y * exp(box(-1, 3 / 10) + box(0.3, 0.7)**2 * 2 + box(1, 1)) * sigmaz()'\n"
                + "initial_state = 'basis(2, 0)'",
            "operator = 'x * sigmaz()'");

        Assert.Equal([0.3, 0.7], system.Edges);
        Assert.False(system.VariesSmoothly);
        TestModel.AssertClose(
            [Math.E, Math.Exp(2), 1],
            new[] { 0, 0.3, 0.7 }.Select(t => system.Hamiltonian.Dense(system.Coefficients([1, 1], t), 2)[0, 0]));
        Assert.True(system.Coefficients.DependsOnTime(system.Hamiltonian[0].Slot));
        Assert.False(system.Coefficients.DependsOnTime(system.Columns[0].SignalMap[0].Slot));
    }

    [Fact]
    public void Settings_OverridingADefinition_ChangeThoseBelowIt()
    {
        var model = Model.Parse(TestModel.Edit(
            "t1 = 15",
            "n = 2\nscale = 1\nt1 = '4 * scale'\n[settings.a]\n[settings.b]\nscale = 4\n[settings.c]\nn = 3\n[settings.d]",
            "sigmax()", "num(n)", "sigmam()", "destroy(n)", "sigmaz()", "num(n)", "basis(2", "basis(n"));

        Assert.Equal([2, 2, 3, 2], model.Systems.Select(system => system.Dimension));
        TestModel.AssertClose(
            [0.5, 0.25, 0.5, 0.5], model.Systems.Select(s => s.Dissipators[0].Dense(s.Coefficients([1, 1]), s.Dimension)[0, 1]));
    }

    [Theory]
    [InlineData("[0.707, 0.707j]", 0.5)]
    [InlineData("[[0.333, 0], [0, 0.666]]", 1.0 / 3)]
    public void InitialState_TypedToThreeDigits_IsNormalisedExactly(string state, double population)
    {
        var system = Model.Parse(TestModel.Edit("basis(2, 0)", state)).Systems[0];

        TestModel.AssertClose(
            [population, 1 - population], TestModel.Density(system.State(system.Coefficients([1, 1]))).Diagonal());
    }

    [Fact]
    public void Coherent_OfARatioOfRatesInSiUnits_DoesNotOverflow()
    {
        double[] State(string alpha)
        {
            var system = TestModel.System($"initial_state = 'coherent(30, {alpha})'", "operator = 'y * destroy(30)'");
            return system.State(system.Coefficients([2, 1]));
        }

        TestModel.AssertClose(TestModel.Density(State("x")), TestModel.Density(State("(1e9 + 1e9 * x) / (1.5e9 * y + 1e-30)")));
    }

    [Fact]
    public void Generator_OfSixtyFourLevels_DampsTheFieldAtHalfTheRate()
    {
        var system = TestModel.System(
            "hamiltonian = 'y * num(64)'\ninitial_state = 'coherent(64, 2)'", "operator = 'sqrt(x) * destroy(64)'");
        double[] values = system.Coefficients([0.6, 1.1]);
        var rate = TestModel.Density(system.Generator.Apply(values, system.State(values)));

        TestModel.AssertClose(
            [2 * new Complex(-0.3, -1.1)], [(system.Channels[0].Dense(values, 64) * rate).Trace() / Math.Sqrt(0.6)]);
    }

    private static Matrix<Complex> Dissipate(Matrix<Complex> jump, Matrix<Complex> rho)
    {
        var decay = jump.ConjugateTranspose() * jump;
        return (jump * rho * jump.ConjugateTranspose()) - (((decay * rho) + (rho * decay)) / 2);
    }
}
