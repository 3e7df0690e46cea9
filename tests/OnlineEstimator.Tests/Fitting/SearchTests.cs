using static System.FormattableString;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Fitting;

public class SearchTests
{
    [Fact]
    public void Fit_InSecondsMicrosecondsOrNanoseconds_GivesOneAnswer()
    {
        static string Text(double microsecond) => Invariant($$"""
            [parameters]
            omega = { min = 0, max = {{10 / microsecond}} }
            gamma = { min = 0, max = {{4 / microsecond}} }
            [system]
            hamiltonian = "omega / 2 * box({{0.33 * microsecond}}, {{4 * microsecond}}) * sigmax()"
            dissipators = ["sqrt(1 / {{15 * microsecond}}) * sigmam()"]
            initial_state = "basis(2, 0)"
            [[channels]]
            operator = "sqrt(gamma) * sigmaz()"
            response_time = {{0.05 * microsecond}}
            gain = {{Math.Sqrt(microsecond)}}
            [record]
            dt = {{0.05 * microsecond}}
            samples = 100
            values = "current"
            """);
        double[][] shots = Simulate(Text(1), [3, 0.4], 400, seed: 1);
        Estimate reference = Fit(Text(1), shots);

        foreach (double microsecond in new[] { 1e-6, 1e3 })
        {
            Estimate estimate = Fit(Text(microsecond), shots);
            var converted = estimate.Parameters
                .Select(p => p with { Value = p.Value * microsecond, StandardError = p.StandardError * microsecond });
            AssertSame(reference, estimate with { Parameters = [.. converted] });
            Assert.Equal(reference.Codes(), estimate.Codes());
        }

        Assert.True(reference.Usable);
    }

    [Fact]
    public void Refit_AfterEveryShot_StaysAtTheBatchFit()
    {
        double[][] shots = Simulate(Qubit(), Truth, 400, seed: 2);
        var live = new Estimator(Prepare(Qubit()));

        foreach (var (i, shot) in shots.Index())
        {
            live.Feed([shot]).Refit();
            if (i % 97 == 50)
            {
                AssertSame(Fit(Qubit(), shots[..(i + 1)]), live.Latest(), 1e-3);
            }
        }
    }

    [Fact]
    public void Refit_TenShotsOfNoiseThenGoodData_EndsWhereTheBatchFitEnds()
    {
        for (ulong seed = 0; seed < 10; seed++)
        {
            double[][] shots = [.. Simulate(Qubit(), [0, 0], 10, seed), .. Simulate(Qubit(), Truth, 300, 100 + seed)];
            var live = new Estimator(Prepare(Qubit()));
            foreach (double[] shot in shots)
            {
                live.Feed([shot]).Refit();
                if (live.ReviewDue)
                {
                    live.Review();
                }
            }

            AssertSame(Fit(Qubit(), Enumerable.Reverse(shots)), live.Latest(), 1e-3);
        }
    }

    [Theory]
    [InlineData(0.9)]
    [InlineData(37.3)]
    [InlineData(181)]
    public void Fit_HundredsOfFringesInTheBox_FindsTheRightOne(double alpha)
    {
        string text = Qubit(500, alpha: "min = 0, max = 200", beta: "min = 0.05, max = 3");

        Estimate estimate = Fit(text, Simulate(text, [alpha, 0.3], 500, seed: 3));

        AssertNear([alpha, 0.3], estimate);
        Assert.True(estimate.Usable);
    }

    [Theory]
    [InlineData(0.5, 2)]
    [InlineData(0, 2)]
    [InlineData(0.5, 1e-4)]
    public void Fit_ModelUndefinedAtItsBounds_YieldsNoNaN(double gamma, double t1)
    {
        const string Text = """
            [parameters]
            gamma = { min = 0, max = 2 }
            t1 = { min = 0, max = 20 }
            [system]
            hamiltonian = "sigmax()"
            dissipators = ["sqrt(1 / t1) * sigmam()"]
            initial_state = "basis(2, 0)"
            [[channels]]
            operator = "sqrt(gamma) * sigmaz()"
            [record]
            dt = 0.1
            samples = 30
            """;
        var estimator = new Estimator(Prepare(Text));
        foreach (double[] shot in Simulate(Text, [gamma, t1], 60, seed: 4))
        {
            Estimate estimate = estimator.Feed([shot]).Fit();
            double?[] numbers =
            [
                .. estimate.Parameters.SelectMany(p => new[] { p.StandardError, p.Interval?.Lower, p.AnytimeInterval?.Upper }),
                estimate.Fit?.Chi2, estimate.Fit?.PValue, estimate.Fit?.Misfit,
            ];
            Assert.All(estimate.Parameters, parameter => Assert.True(double.IsFinite(parameter.Value!.Value)));
            Assert.All(numbers.OfType<double>(), number => Assert.True(double.IsFinite(number)));
            Assert.DoesNotContain(estimate.Warnings, warning => warning.Message.Contains("NaN", StringComparison.Ordinal));
        }
    }

    [Fact]
    public void Fit_PeriodicPhaseAtTheSeam_IsNotAtABound()
    {
        const string Text = """
            [parameters]
            phi = { min = "-pi", max = "pi", periodic = true }
            [system]
            initial_state = "basis(2, 0)"
            [[channels]]
            operator = "sigmaz()"
            detection = "heterodyne"
            phase = "phi"
            [record]
            dt = 0.1
            samples = 20
            """;

        Estimate estimate = Fit(Text, Simulate(Text, [Math.PI], 200, seed: 5));

        Assert.True(estimate.Usable);
        Assert.InRange(Math.PI - Math.Abs(estimate["phi"].Value!.Value), 0, 4 * estimate["phi"].StandardError!.Value);
    }

    [Fact]
    public void Fit_NoShotOrOne_GivesNoErrorBar()
    {
        Estimate none = Fit(Qubit(), []), one = Fit(Qubit(), Simulate(Qubit(), Truth, 1, seed: 6));

        Assert.Null(none["alpha"].Value);
        Assert.NotNull(one["alpha"].Value);
        Assert.All([none, one], estimate =>
            Assert.True(estimate is { Usable: false, VHat: null } && estimate["alpha"].StandardError is null));
    }
}
