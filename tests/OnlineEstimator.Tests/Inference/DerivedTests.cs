using OnlineSme.Models;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Inference;

public sealed class DerivedTests
{
    [Fact]
    public void Fit_DerivedQuantities_FollowTheDeltaMethodAndMapIntervals()
    {
        const string Table =
            "[definitions]\ntwo = 2\n[derived]\nt2 = { value = '1 / (two * gamma)', unit = 'us' }\nq = 'omega * t2'";

        Estimate estimate = Fit(Rabi.Text(tables: Table), Rabi.Shots(2000, seed: 1));

        ParameterEstimate omega = estimate["omega"], gamma = estimate["gamma"], t2 = estimate["t2"];
        double w = omega.Value!.Value, g = gamma.Value!.Value;
        Assert.Equal(["t2", "q"], estimate.Derived.Select(each => each.Name));
        Assert.Equal("us", t2.Unit);
        Assert.Equal(gamma.StandardError!.Value / (2 * g * g), t2.StandardError!.Value, 1e-12);
        Assert.Equal(0.5 / gamma.Interval!.Value.Upper, t2.Interval!.Value.Lower, 1e-9);
        Assert.Equal(0.5 / gamma.AnytimeInterval!.Value.Lower, t2.AnytimeInterval!.Value.Upper, 1e-9);
        var c = estimate.Covariance!;
        double byOmega = 0.5 / g, byGamma = -0.5 * w / (g * g);
        double variance = (byOmega * byOmega * c[0][0]) + (2 * byOmega * byGamma * c[0][1]) + (byGamma * byGamma * c[1][1]);
        Assert.Equal(Math.Sqrt(variance), estimate["q"].StandardError!.Value, 1e-12);
    }

    [Fact]
    public void Fit_DerivedAtItsTurningPoint_HasAnIntervalThatHoldsTheTurn()
    {
        double[][] shots = Rabi.Shots(2000, seed: 2);
        ParameterEstimate omega = Fit(Rabi.Text(), shots)["omega"];
        double centre = omega.Value!.Value + (0.01 * omega.StandardError!.Value);

        ParameterEstimate square = Fit(Rabi.Text(tables: $"[derived]\ns = '(omega - {centre:R})**2'"), shots)["s"];

        Assert.Equal(1, square.Interval!.Value.Upper / Math.Pow(omega.Interval!.Value.HalfWidth, 2), 0.03);
        Assert.True(square.StandardError > Math.Pow(omega.StandardError.Value, 2) / 2);
    }

    [Fact]
    public void Fit_DerivedUndefinedAtTheEstimate_IsNotUsable()
    {
        Estimate estimate = Fit(Rabi.Text(tables: "[derived]\nr = 'log(omega - 6)'"), Rabi.Shots(500, seed: 3));

        Assert.Null(estimate["r"].Value);
        Assert.Contains("r is undefined", estimate.Message(WarningCodes.NotIdentifiable));
        Assert.False(estimate.Usable);
    }

    [Theory]
    [InlineData("1 / (omega - 4)", false)]
    [InlineData("1 / (omega - 4) ** 2", false)]
    [InlineData("(omega - 4) ** 2", true)]
    public void Fit_ATurnInsideTheInterval_HasAnErrorUnlessItIsAPole(string expression, bool usable)
    {
        double[][] shots = Rabi.Shots(2000, seed: 3);
        ParameterEstimate omega = Fit(Rabi.Text(), shots)["omega"];
        string near = FormattableString.Invariant($"{omega.Value + (0.7 * omega.StandardError)}");

        Estimate estimate = Fit(Rabi.Text(tables: $"[derived]\nz = '{expression.Replace("4", near)}'"), shots);

        Assert.Equal((usable, usable), (estimate.Usable, estimate["z"].AnytimeInterval is not null));
    }

    [Fact]
    public void Fit_TwoShots_GivesNoIntervalWiderThanTwiceTheBounds()
    {
        Estimate estimate = Fit(Rabi.Text(), Rabi.Shots(2, seed: 4));

        Assert.DoesNotContain(estimate.Parameters, each => each.AnytimeInterval?.HalfWidth > 9);
        Assert.Contains(estimate.Parameters, each => each.AnytimeInterval is not null);
    }

    [Theory]
    [InlineData("", "[derived]\nomega = 'gamma'", "already a parameter")]
    [InlineData("", "[derived]\nx = 3", "a constant")]
    [InlineData("", "[derived]\nx = 'omega * t'", "depends on t")]
    [InlineData("", "[derived]\nx = 'omega * sigmax()'", "scalar function")]
    [InlineData("", "[derived]\nx = '1j * omega'", "real")]
    [InlineData("", "[derived]\nx = 'y'\ny = 'omega'", "unknown name 'y'")]
    [InlineData("", "[derived]\nx = 'k * omega'\n[definitions]\nk = 1\n[settings.a]\nk = 2", "a setting overrides")]
    [InlineData("", "[estimation]\ntrend = true", "set window")]
    [InlineData(", prior = 4", "", "a measurement such as")]
    [InlineData(", prior = { value = 4, error = 0 }", "", "error > 0")]
    [InlineData(", prior = { value = 4e6, error = 1e4 }", "", "outside the bounds")]
    [InlineData(", prior = { value = 4, sd = 1 }", "", "unknown key 'sd'")]
    public void Parse_BadInput_NamesTheCause(string omega, string tables, string cause) => Assert.Contains(
        cause,
        Assert.Throws<ModelException>(() => Model.Parse(Rabi.Text(omega: "min = 1, max = 10" + omega, tables: tables))).Message);
}
