using System.Numerics;
using OnlineSme.Dynamics;
using OnlineSme.Models;
using static System.FormattableString;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Dynamics;

public class MeanRecordTests
{
    // Every kind of parameter at once: in the drive, a pulse's shape, a dissipator, the state, and all of a channel.
    private const string Everything = """
        [parameters]
        omega = { min = 0, max = 10 }
        centre = { min = 0.2, max = 1.5 }
        loss = { min = 0, max = 2 }
        tilt = { min = 0, max = 1 }
        gamma = { min = 0, max = 2 }
        eta = { min = 0, max = 1 }
        phi = { min = -1, max = 1 }
        g = { min = 0.5, max = 4 }
        level = { min = -3, max = 3 }
        tau = { min = 0.01, max = 1 }
        [system]
        hamiltonian = "omega * exp(-((t - centre) / 0.2)**2) * (create(3) + destroy(3)) + box(0.33, 1.21) * num(3)**2"
        dissipators = ["sqrt(loss) * num(3)"]
        initial_state = "cos(tilt) * basis(3, 0) + sin(tilt) * basis(3, 1)"
        [[channels]]
        operator = "sqrt(gamma) * destroy(3)"
        detection = "heterodyne"
        efficiency = "eta"
        phase = "phi"
        gain = "g"
        offset = "level * (1 + 2j)"
        response_time = "tau"
        [record]
        dt = 0.1
        samples = 20
        start = -0.15
        drop_last = 2
        values = "current"
        """;

    public static TheoryData<string, double[]> Models => new()
    {
        { "paper-qubit", [1.2, 0.7] },
        { "coarse-bins", [9, 8] },
        { "adc-counts", [1.7e6, 1.6e6, 0.6, 37, -112] },
        { "kerr-cavity", [1.5, 0.7, 0.8] },
        { "qutip-heterodyne", [2.5, -0.9, 0.8] },
        { "ramsey-pulses", [-1.6, 8.8, 0.4] },
        { "two-qubits", [1.4, 2.2, 0.3, 0.2] },
        { "everything", [3, 0.7, 0.3, 0.4, 0.9, 0.6, 0.2, 2, 1, 0.15] },
    };

    [Theory]
    [InlineData("")]
    [InlineData("response_time = '0.13 * scale'")]
    public void Evaluate_SmoothModelInAnotherUnitOfTime_TakesTheSameStepsToTheSameRecord(string filter)
    {
        (double[] Record, double Work) In(string scale)
        {
            var model = Model.Parse($$"""
                [parameters]
                alpha = { min = 0, max = 4 }
                [definitions]
                scale = {{scale}}
                pulse = "exp(-(t / scale - 1)**2)"
                [system]
                hamiltonian = "alpha * pulse / scale * sigmax()"
                initial_state = "basis(2, 0)"
                [[channels]]
                operator = "(0.3 + pulse) / sqrt(scale) * sigmaz()"
                {{filter}}
                [record]
                dt = "0.1 * scale"
                samples = 30
                """);
            var mean = new MeanRecord(new(model.Systems[0], model.Record, new(model.Parameters)));
            var result = mean.NewResult();
            Assert.True(mean.Evaluate([0.3], result));
            return (result.Data.ToArray(), mean.Work);
        }

        // A power of four changes no rounding.
        var (plain, small) = (In("1"), In("'4**-10'"));

        Assert.Equal(plain.Work, small.Work);
        AssertClose(plain.Record, small.Record, 1e-12);
    }

    [Theory]
    [InlineData(1.2, 0.7, 500, 0)]
    [InlineData(1.2, 0.7, 10, 0)]
    [InlineData(9.5, 0.1, 37, 0.23)]
    [InlineData(0.3, 9.9, 10, 0)]
    [InlineData(4, 1.1, 3, -2)]
    [InlineData(4, 1.1, 100_000, -0.01)]
    public void Evaluate_PapersQubit_IsTheClosedFormInEveryTiming(double alpha, double beta, int samples, double start)
    {
        // z'' + 2 beta^2 z' + alpha^2 z = 0 with z(0) = 1 and z'(0) = 0, and the signal is 2 beta z.
        Complex root = Complex.Sqrt(Math.Pow(beta, 4) - (alpha * alpha));
        Complex slow = root - (beta * beta), fast = -root - (beta * beta);
        static Complex Mode(Complex weight, Complex rate, double t, int order) =>
            weight * Complex.Exp(rate * t) * Complex.Pow(rate, order);
        double Sum(double t, int order) =>
            2 * beta * ((Mode(fast, slow, t, order) - Mode(slow, fast, t, order)) / (fast - slow)).Real;
        double dt = 5.0 / samples;
        foreach (string timing in new[] { "average", "start", "end" })
        {
            var bins = Enumerable.Range(0, samples).Select(j => (From: start + (j * dt), To: start + ((j + 1) * dt)));
            double[] expected = [.. bins.Select(bin => timing switch
            {
                "start" => bin.From < -1e-12 ? 0 : dt * Sum(bin.From, 0),
                "end" => bin.To < 1e-12 ? 0 : dt * Sum(bin.To, 0),
                _ => Sum(Math.Max(0, bin.To), -1) - Sum(Math.Max(0, bin.From), -1),
            })];
            Model model = Model.Parse(Qubit(samples, more: Invariant($"timing = '{timing}'\nstart = {start}")));
            AssertClose(expected, MeanRecordAt(model, [alpha, beta])[0], 1e-10);
        }
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void Evaluate_EveryDerivative_MatchesFiniteDifferences(string name, double[] theta)
    {
        Model parsed = Model.Parse(name == "everything" ? Everything : CaseModel(name));
        foreach (RecordTiming timing in Enum.GetValues<RecordTiming>())
        {
            Model model = parsed.With(parsed.Record with { Timing = timing });
            double[][] exact = MeanRecordAt(model, theta, model.Settings.Count - 1);
            for (int a = 0; a < theta.Length; a++)
            {
                // Central differences are good to h^2; the steps through a smooth drive add 1e-8 / h.
                double h = 1e-4 * Math.Abs(theta[a]);
                double[] At(double shift) =>
                    MeanRecordAt(model, [.. theta.Select((v, b) => b == a ? v + shift : v)], model.Settings.Count - 1)[0];
                double[] differences = [.. At(h).Zip(At(-h), (up, down) => (up - down) / (2 * h))];
                AssertClose(differences, exact[1 + a], name == "everything" ? 2e-4 : 2e-6);
            }
        }
    }

    // The expected values are bin integrals of QuTiP 4.7.1's mesolve, at rtol 1e-12.
    [Theory]
    [InlineData(0.3, new[]
    {
        -0.0001157145, -0.0016548023, -0.0086532266, -0.0253627993, -0.0480301109, -0.0692198237, -0.0862019742, -0.0985269769,
    })]
    [InlineData(0.01, new[] { 0, 0, 0, -0.0064594271, -0.0296913093, -0.0510797505, -0.0688921042, -0.0826786508 })]
    public void Evaluate_GaussianPulse_AgreesWithQutip(double width, double[] expected)
    {
        Model model = Model.Parse(Invariant($$"""
            [parameters]
            area = { min = 0, max = 4 }
            [system]
            hamiltonian = "0.4*sigmaz() + area / {{width}} / sqrt(2*pi) / 2 * exp(-(t - 0.83)**2 / (2*{{width}}**2)) * sigmax()"
            initial_state = "basis(2, 1)"
            [[channels]]
            operator = "sqrt(0.3) * sigmam()"
            [record]
            dt = 0.25
            samples = 8
            """));

        AssertClose(expected, MeanRecordAt(model, [1.9])[0], 1e-6);
    }

    [Theory]
    [InlineData(1.2345, 1e-6)]
    [InlineData(1.5, 0.01)]
    [InlineData(1.49, 0.01)]
    [InlineData(0, 0.5)]
    public void Evaluate_PulseShorterThanABin_IsNotMissed(double from, double length)
    {
        // With a measurement this weak, z is the cosine of the angle turned so far.
        const double Beta = 1e-5;
        Model model = Model.Parse(
            Qubit(10, hamiltonian: Invariant($"alpha / {length} / 2 * box({from}, {from + length}) * sigmax()")));
        double Integral(double t) => Math.Min(t, from) + (length * Math.Sin(2 * Math.Clamp((t - from) / length, 0, 1)) / 2)
            + (Math.Max(0, t - from - length) * Math.Cos(2));

        double[] expected = [.. Enumerable.Range(0, 10).Select(j => 2 * Beta * (Integral((j + 1) * 0.5) - Integral(j * 0.5)))];
        AssertClose(expected, MeanRecordAt(model, [2, Beta])[0], 1e-8);
    }

    [Fact]
    public void Evaluate_ResponseTime_FiltersAConstantSignal()
    {
        Model model = Model.Parse(Qubit(20, channel: "response_time = 0.4\ngain = -3\noffset = 2"));
        double Integral(double t) => 1.4 * (t - (0.4 * (1 - Math.Exp(-t / 0.4))));

        double[] expected = [.. Enumerable.Range(0, 20).Select(j => 2 - (3 * (Integral((j + 1) * 0.25) - Integral(j * 0.25))))];
        AssertClose(expected, MeanRecordAt(model, [0, 0.7])[0], 1e-12);
    }

    [Fact]
    public void Evaluate_LargeDrivenCavity_IsTheClassicalRingUp()
    {
        // Thirty levels take the sparse path. The field obeys a' = drive - kappa a / 2, and the signal is 2 sqrt(kappa) a.
        Model model = Model.Parse("""
            [parameters]
            kappa = { min = 0.1, max = 3 }
            [system]
            hamiltonian = "0.5j * (create(30) - destroy(30))"
            initial_state = "basis(30, 0)"
            [[channels]]
            operator = "sqrt(kappa) * destroy(30)"
            [record]
            dt = 0.25
            samples = 12
            """);
        static double Integral(double t) => 2 * (t - (2 * (1 - Math.Exp(-t / 2))));

        double[] expected = [.. Enumerable.Range(0, 12).Select(j => Integral((j + 1) * 0.25) - Integral(j * 0.25))];
        AssertClose(expected, MeanRecordAt(model, [1])[0], 1e-10);
    }
}
