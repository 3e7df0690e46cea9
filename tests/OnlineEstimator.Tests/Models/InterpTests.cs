using System.Numerics;
using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

public class InterpTests
{
    private const string Drive = "omega / 2 * sigmax()";

    [Theory]
    [InlineData("interp(-1, [0, 1, 4], [2, 4, -2])", 2, 0)]
    [InlineData("interp(0.25, [0, 1, 4], [2, 4, -2])", 2.5, 0)]
    [InlineData("interp(1, [0, 1, 4], [2, 4, -2])", 4, 0)]
    [InlineData("interp(1.5, [0, 1, 4], [2, 4, -2])", 3, 0)]
    [InlineData("interp(9, [0, 1, 4], [2, 4, -2])", -2, 0)]
    [InlineData("interp(3, [1], [7])", 7, 0)]
    [InlineData("interp(0.5, [0, 1], [1j, 2 - 3j])", 1, -1)]
    [InlineData("interp(0.5, [0, 1], conj([1, 3] + 1j * [2, 4]))", 2, -3)]
    [InlineData("interp(0.5, 1e-3 * [0, 1000], -[1, 3] / 2)", -1, 0)]
    [InlineData("interp(0.6, linspace(0, 1, 3) + 0.1, 2**[1, 2, 3] - [1, 1, 1])", 3, 0)]
    [InlineData("interp(0.25, linspace(0, 1, 3), sin(linspace(0, pi, 3))**2)", 0.5, 0)]
    [InlineData("interp(0.25, [0, 1], interp([0.5, 1], [0, 1], [0, 8]))", 5, 0)]
    public void Interp_OfAConstant_IsWhatNumPyGives(string expression, double real, double imaginary) =>
        TestModel.AssertClose([new Complex(real, imaginary)], TestModel.Value(expression));

    [Theory]
    [InlineData("linspace(1, 2, 5)", "[1, 1.25, 1.5, 1.75, 2]")]
    [InlineData("linspace(3, 1j, 3)", "[3, 1.5 + 0.5j, 1j]")]
    [InlineData("linspace(3, 9, 1)", "3")]
    [InlineData("sigmax() * ([1, 2] + 1)", "3 * basis(2, 0) + 2 * basis(2, 1)")]
    [InlineData("[1, 0] + basis(2, 1)", "[[1], [1]]")]
    [InlineData("[2] * [1, 3]", "[[2], [6]]")]
    public void Array_WhereAStateBelongs_IsAKet(string expression, string same) =>
        TestModel.AssertClose(TestModel.Value(same), TestModel.Value(expression));

    // The gain is the expression itself. At x = 1.5 and y = 0.5.
    [Theory]
    [InlineData("interp(x - y * y, [0, 1, 4], [2, 4, -2])", 3.5, -2, 2)]
    [InlineData("y + interp(x, [2, 3], [2, 4])", 2.5, 0, 1)]
    [InlineData("interp(x, [0, 1, 2], [0, y, 3])", 1.75, 2.5, 0.5)]
    [InlineData("interp(0.25, linspace(0, 1, 1001), x * linspace(0, 8, 1001) + y)", 3.5, 2, 1)]
    public void Interp_WithParameters_HasExactDerivatives(string expression, double value, double byX, double byY)
    {
        var system = TestModel.System("initial_state = 'basis(2, 0)'", $"operator = 'sigmaz()'\ngain = '{expression}'");
        double[] values = new double[system.Coefficients.Slots], gradients = new double[2 * values.Length];
        int slot = system.Columns[0].Gain;

        Assert.True(system.Coefficients.CreateEvaluator().Evaluate([1.5, 0.5], 0, values, gradients));
        TestModel.AssertClose([value, byX, byY], [values[slot], gradients[2 * slot], gradients[(2 * slot) + 1]]);
    }

    [Theory]
    [InlineData("t", new[] { 1.0, 4 })]
    [InlineData("2 * (1 - t) + 1", new[] { 1.0, 1.5 })]
    [InlineData("t - gamma", new double[0])]
    [InlineData("t * t", new double[0])]
    public void Edges_OfAFewFixedKinks_AreTheirTimes(string x, double[] edges) => Assert.Equal(
        edges, Model.Parse(TestModel.Edit("omega / 2", $"omega * interp({x}, [0, 1, 2, 4], [0, 3, 2, 0])")).Systems[0].Edges);

    [Fact]
    public void Settings_ThatOverrideAnArray_HaveTheirOwnTables()
    {
        var model = Model.Parse(
            TestModel.Edit("t1 = 15", "t1 = 15\nys = [1, 3]", "name = \"z\"", "gain = 'interp(omega, [0, 10], ys)'")
            + "[settings.a]\n[settings.b]\nys = '[5, 9]'\n[settings.c]");

        Assert.Equal([2, 7, 2], model.Systems.Select(system => system.Coefficients([5, 1])[system.Columns[0].Gain]));
    }

    [Fact]
    public void Names_OfTheNewFunctions_RemainFreeForTheModel() =>
        Model.Parse(TestModel.Edit("t1 = 15", "interp = 3\nlinspace = 5\nt1 = 'interp * linspace'"));

    [Fact]
    public void DifferenceFrom_OnePointOfALongTable_ShowsThatPoint()
    {
        static Model With(int last, bool quoted)
        {
            string array = $"[{string.Join(",", Enumerable.Range(-9000, 16_383))},{last}]";
            return Model.Parse(TestModel.Edit("t1 = 15", $"t1 = 15\nys = {(quoted ? $"'{array}'" : array)}"));
        }

        Assert.Null(With(77, quoted: true).DifferenceFrom(With(77, quoted: false)));
        Assert.Matches(
            "^definitions.ys is .{1,40} 77]' in this model and .{1,40} 88]'", With(77, true).DifferenceFrom(With(88, true)));
    }

    [Theory]
    [InlineData("interp(t, [0, 2, 1], [0, 1, 0])", 11, "increasing xs, found xs[1] = 2 and then xs[2] = 1; sort")]
    [InlineData("interp(t, [0, 1, 1], [0, 1, 0])", 11, "for a jump, use box")]
    [InlineData("interp(t, [0, 1, 2], [0, 1])", 22, "found 3 xs and 2 ys")]
    [InlineData("interp(t, [0, 1j], [0, 1])", 11, "real xs")]
    [InlineData("interp(t, linspace(0, gamma, 2), [0, 1])", 11, "xs[1] depends on the parameter 'gamma'")]
    [InlineData("interp(1j * t, [0, 1], [0, 1])", 8, "no imaginary part")]
    [InlineData("interp(t, 3, [0, 1])", 11, "an array for xs")]
    [InlineData("interp(t, [0, 1], sigmax())", 19, "an array for ys")]
    [InlineData("interp(t, [], [])", 11, "empty brackets")]
    [InlineData("interp(t, [0, 1])", 1, "expected interp(x, xs, ys), found 2")]
    [InlineData("interp(t, [0, 1e-300], [0, 1e300])", 1, "finite slope")]
    [InlineData("interp(t, linspace(0, 1, 99), cos(gamma * linspace(0, 1, 99)))", 31, "depend on the parameter 'gamma'")]
    [InlineData("linspace(0, 1, 2.5)", 16, "whole number of points")]
    [InlineData("[1, 2, 3] + [1, 2]", 11, "arrays of 3 and 2 numbers")]
    [InlineData("linspace(0, 1, 61) * sigmax()", 20, "write interp(t, times, values)")]
    [InlineData("linspace(0, 1, 999) * sigmax()", 21, "write interp(t, times, values)")]
    [InlineData("sigmax() + linspace(0, 1, 999)", 12, "write interp(t, times, values)")]
    [InlineData("linspace(0, 1, 61)", 1, "write interp(t, times, values)")]
    [InlineData("linspace(0, 1, 999)", 1, "write interp(t, times, values)")]
    [InlineData("displace(2, linspace(0, 1, 61))", 13, "write interp(t, times, values)")]
    [InlineData("interp(t, [0, 1, 1.001, 1.002], [0, 0, 1j, 0]) * sigmax()", 1, "Hermitian")]
    public void Parse_BadTable_NamesPlaceAndCause(string hamiltonian, int column, string cause)
    {
        string message = Assert.Throws<ModelException>(() => Model.Parse(TestModel.Edit(Drive, hamiltonian), "q")).Message;

        Assert.StartsWith($"q:7:{15 + column}: ", message, StringComparison.Ordinal);
        Assert.Contains(cause, message, StringComparison.Ordinal);
    }
}
