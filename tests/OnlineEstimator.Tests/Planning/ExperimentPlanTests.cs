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
}
