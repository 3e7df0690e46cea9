using OnlineSme.Models;

namespace OnlineSme.Reports.Studies;

/// <summary>The Monte Carlo study of the paper's section 5: its design, and the figures that it published.</summary>
internal static class Paper
{
    public const string Citation =
        "Kobayashi and Nakajima, \"Parameter Estimation for Diffusive Stochastic Master Equations in Continuously Observed "
        + "Quantum Systems\"";

    public const int Replications = 1000;

    /// <summary>The paper's qubit, with our default timing. It ends in the record's table.</summary>
    public const string Qubit = """
        # A qubit driven at the Rabi frequency alpha, while sigma z is measured with strength beta.
        [parameters]
        alpha = { min = 0, max = 10 }
        beta = { min = 0, max = 10 }

        [system]
        hamiltonian = "alpha / 2 * sigmax()"
        initial_state = "basis(2, 0)"

        [[channels]]
        name = "y"
        operator = "beta * sigmaz()"

        [record]
        dt = 0.01
        samples = 500
        """;

    private const string ModelText = Qubit + "\ntiming = \"start\"";

    /// <summary>
    /// The paper's two tables, and its counts of undefined V-hat. They are shown for comparison and used for nothing else.
    /// </summary>
    public static IReadOnlyList<PublishedDesign> Published { get; } =
    [
        new(4, 0.5, [1.790, 0.608], [1.801, 0.251], [13.2047, 0.1966, 0.3366], 43),
        new(4, 0.1, [1.819, 0.657], [1.956, 0.313], [1.2430, 0.3793, 0.4435], 42),
        new(4, 0.01, [1.728, 0.668], [1.840, 0.336], [1.4616, 0.4571, 0.4799], 42),
        new(100, 0.5, [1.278, 0.641], [0.146, 0.076], [1.2018, 0.3004, 0.4762], 0),
        new(100, 0.1, [1.223, 0.686], [0.134, 0.079], [1.5470, 0.5379, 0.5918], 0),
        new(100, 0.01, [1.210, 0.695], [0.131, 0.080], [1.6482, 0.6120, 0.6323], 0),
        new(1000, 0.5, [1.272, 0.649], [0.045, 0.026], [1.2219, 0.3240, 0.4877], 0),
        new(1000, 0.1, [1.220, 0.694], [0.042, 0.026], [1.5824, 0.5659, 0.6064], 0),
        new(1000, 0.01, [1.207, 0.703], [0.042, 0.027], [1.6852, 0.6408, 0.6475], 0),
    ];

    /// <summary>
    /// The nine designs; with <paramref name="bothTimings"/>, also nine that fit the same shots with the default timing.
    /// </summary>
    public static Study Study(int replications, ulong seed, bool bothTimings)
    {
        var model = Model.Parse(ModelText, "paper");
        RecordTiming[] timings = bothTimings ? [RecordTiming.Start, RecordTiming.Average] : [RecordTiming.Start];
        double[] widths = [0.5, 0.1, 0.01];
        RecordFormat[] records =
            [.. timings.SelectMany(timing => widths.Select(dt => model.Record.WithDt(dt) with { Timing = timing }))];
        return new(model, [1.2, 0.7], [4, 100, 1000], records, replications, seed) { EulerStep = 1e-3 };
    }
}

/// <summary>One design as the paper gives it. <paramref name="VHat"/> holds the entries (1,1), (1,2) and (2,2).</summary>
internal sealed record PublishedDesign(
    long Shots, double Dt, double[] Mean, double[] StandardDeviation, double[] VHat, int Undefined);
