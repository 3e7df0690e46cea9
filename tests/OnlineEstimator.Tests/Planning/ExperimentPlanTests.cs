using OnlineSme.Models;
using OnlineSme.Planning;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Planning;

public class ExperimentPlanTests
{
    // From an independent implementation by block exponentials. The paper's simulation gives 1.6805, 0.6367 and 0.6476.
    [Theory]
    [InlineData(500, 1.6781, 0.6413, 0.6517)]
    [InlineData(10, 1.7333, 0.6773, 0.6760)]
    public void V_PapersQubit_IsTheKnownLimit(int samples, double alpha, double cross, double beta)
    {
        var plan = new ExperimentPlan(Prepare(Qubit(samples)).Tables, Truth);
        AssertClose([alpha, cross, cross, beta], [.. plan.V!.SelectMany(row => row)], 1e-4);
    }

    [Fact]
    public void Rivals_BothSignsAllowed_FindsTheSymmetry()
    {
        Rival mirror = new ExperimentPlan(Prepare(Qubit(alpha: "min = -10, max = 10")).Tables, Truth).Rivals()[0];

        Assert.Null(mirror.Shots);
        AssertClose([-1.2, 0.7], mirror.Theta, 1e-6);
        Assert.All(new ExperimentPlan(Prepare(Qubit()).Tables, Truth).Rivals(), rival => Assert.NotNull(rival.Shots));
    }

    [Fact]
    public void Plan_NoMeasurement_LeavesTheDriveUndetermined()
    {
        var plan = new ExperimentPlan(Prepare(Qubit()).Tables, [1.2, 0]);

        Assert.Null(plan.V);
        Assert.Equal("the record does not change with alpha", Assert.Single(plan.Undetermined));
    }

    [Fact]
    public void Plan_MeanRecordIsZeroButForRounding_DeterminesNothing()
    {
        string text = Qubit(10).Replace("basis(2, 0)", "(basis(2, 0) + basis(2, 1)).unit()").Replace(
            "beta * sigmaz()", "beta * (sigmaz() + 1e-15 * sigmax())");

        var plan = new RunPlan(Model.Parse(text), Truth, [null, null], default);

        Assert.False(plan.Contrast.HasSignal);
        Assert.False(plan.Identifiable);
        Assert.Null(plan.Contrast.V);
        Assert.Empty(plan.Systematics);
    }

    [Theory]
    [InlineData("", "", 1)]
    [InlineData(", prior = { value = 1, error = 0.3 }", "", 0)]
    [InlineData(", prior = { value = 1, error = 3 }", "", 1)]
    [InlineData(", nuisance = true", "[derived]\nsquare = 'alpha ** 2'", 0)]
    [InlineData(", nuisance = true", "[derived]\ncube = 'alpha ** 3'", 1)]
    public void Rivals_Mirror_CountsUnlessAPriorExcludesItOrNothingWantedChanges(string keys, string tables, int symmetries)
    {
        string text = Qubit(10, $"min = -2, max = 2{keys}", "min = 0, max = 2", more: tables);

        var plan = new ExperimentPlan(Prepare(text).Tables, Truth);

        Assert.Equal(symmetries, plan.Rivals().Count(rival => rival.Shots is null));
    }

    [Fact]
    public void Errors_WithAPrior_AreThoseThatAFitReports()
    {
        const int Shots = 4000;
        string text = Qubit(10, "min = 0, max = 3, prior = { value = 1.2, error = 0.02 }", "min = 0, max = 2");

        var plan = new ExperimentPlan(Prepare(text).Tables, Truth);
        Estimate estimate = Fit(text, Simulate(text, Truth, Shots, seed: 1));

        // A measured error is good to 1 / sqrt(2 N), and moves about as much again with the estimate.
        double Ratio(int a) => estimate.Parameters[a].StandardError!.Value / plan.Errors.Error(a, Shots)!.Value;
        Assert.All([0, 1], a => Assert.Equal(1, Ratio(a), 8 / Math.Sqrt(2 * Shots)));
    }

    [Theory]
    [InlineData(4, true)]
    [InlineData(10, false)]
    public void Truncation_DrivenCavity_IsReportedOnlyWithTooFewLevels(int levels, bool reported)
    {
        // It holds up to one photon. Poisson's tail from 4 on is 2%, and from 10 on 1e-7.
        string text = $$"""
            [parameters]
            kappa = { min = 2, max = 8 }
            [system]
            hamiltonian = "2 * (destroy({{levels}}) + create({{levels}}))"
            initial_state = "basis({{levels}}, 0)"
            [[channels]]
            operator = "1j * sqrt(kappa) * destroy({{levels}})"
            [record]
            dt = 0.2
            samples = 10
            """;

        Assert.Equal(reported, new ExperimentPlan(Prepare(text).Tables, [4]).Truncation(100_000) is not null);
    }
}
