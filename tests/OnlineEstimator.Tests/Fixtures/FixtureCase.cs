using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Tests.Fixtures;

/// <summary>The recipe for a fixture. Only the build that writes one uses this; readers need nothing but its files.</summary>
/// <param name="Name">Its folder, or its experiment.</param>
/// <param name="ModelText">A qubit with the parameters alpha and beta.</param>
/// <param name="SavedRows">The rows before it is saved. Most counts are odd, to leave every kind of block unfinished.</param>
/// <param name="FurtherRows">The rows that it continues with.</param>
internal sealed record FixtureCase(string Name, string ModelText, int SavedRows, int FurtherRows)
{
    private const string Qubit = """
        [parameters]
        alpha = { min = 0.2, max = 3, unit = "rad/us" }
        beta = { min = 0.1, max = 1.5 }

        [definitions]
        drive = 1

        [system]
        hamiltonian = "drive * alpha / 2 * sigmax()"
        initial_state = "basis(2, 0)"

        [record]
        dt = 0.5
        samples = 8

        [[channels]]
        name = "y"
        operator = "beta * sigmaz()"

        """;

    /// <summary>So many samples that they are projected on a basis. With fewer, the basis is the identity.</summary>
    private const string FineBins = "dt = 0.03125\nsamples = 64";

    private const string TwoSettings = "\n[settings.full]\n\n[settings.half]\ndrive = 0.5\n";
    private const string ThreeSettings = TwoSettings + "\n[settings.late]\ndrive = 1.25\n";
    private const string Detector = "detection = \"heterodyne\"\ngain = 1000\noffset = \"90 + 40j\"\nresponse_time = 0.2\n";
    private const string Carrier = "carrier = 8\ndelay = 0.1\nfilter = \"butterworth(2, 4)\"\ncalibrate = true\n";
    private const string Window = "\n[estimation]\nwindow = 600\n";
    private const string Likelihood = "\n[estimation]\nlikelihood = true\n";

    private static string FineQubit => Qubit.Replace("dt = 0.5\nsamples = 8", FineBins, StringComparison.Ordinal);

    public static IReadOnlyList<FixtureCase> All { get; } =
    [
        new("empty", Qubit + Likelihood + "window = 100\n", 0, 150),
        new("settings", Qubit + ThreeSettings, 403, 150) { SettingOf = row => row < 403 ? row / 50 % 2 : row / 25 % 3 },
        new("detector", Qubit + Detector, 301, 60) { ClippedRow = 7 },
        new("projected", FineQubit, 301, 20),
        new("few-averages", Qubit, 5, 4) { AveragesOf = _ => 200 },
        new("many-averages", Qubit + TwoSettings + Window, 151, 40)
        {
            SettingOf = row => row % 2,
            AveragesOf = row => row % 3 == 0 ? 4 : 10,
        },
        new("likelihood-first-shots", Qubit + Likelihood, 61, 250),
        new("likelihood-epochs", Qubit + TwoSettings + Likelihood + "window = 600\n", 1741, 250)
        {
            SettingOf = row => row / 100 % 2,
        },
        new("drift-alarm", Qubit + Window, 2403, 150) { StepAt = 2000 },
        new("drift-to-come", Qubit, 2003, 400) { StepAt = 2000 },
        new("trend", Qubit + Window + "trend = true\n", 903, 60),
        new("wild-shots", Qubit + Likelihood, 603, 60) { WildRow = 400 },
        new("carrier", FineQubit + Carrier + Likelihood, 301, 20),
    ];

    private Func<int, int> SettingOf { get; init; } = _ => 0;

    private Func<int, int> AveragesOf { get; init; } = _ => 1;

    private int ClippedRow { get; init; } = -1;

    private int WildRow { get; init; } = -1;

    /// <summary>The row from which alpha is larger.</summary>
    private int StepAt { get; init; } = int.MaxValue;

    public static FixtureCase Named(string name) => All.Single(recipe => recipe.Name == name);

    /// <summary>The saved rows and then the further ones.</summary>
    public FixtureRow[] Simulate(ulong seed)
    {
        Model model = Model.Parse(ModelText);
        Simulator[] simulators = [.. model.Settings.Select((_, setting) => new Simulator(model, [1.2, 0.7], seed, setting))];
        return [.. Enumerable.Range(0, SavedRows + FurtherRows).Select(row =>
        {
            Simulator simulator = simulators[SettingOf(row)];
            simulator.SetParameters([row < StepAt ? 1.2 : 2.2, 0.7]);
            double[] values = new double[AveragesOf(row) * model.ShotLength];
            simulator.Next(values);
            double[][] shots = [.. values.Chunk(model.ShotLength)];
            double[] mean = [.. Enumerable.Range(0, model.ShotLength).Select(i => shots.Average(shot => shot[i]))];
            return new FixtureRow(
                SettingOf(row), AveragesOf(row), row == ClippedRow, row == WildRow ? [.. mean.Select(_ => 9.0)] : mean);
        })];
    }
}
