using System.Runtime.InteropServices;
using Google.Protobuf;
using OnlineSme.Models;
using OnlineSme.Simulation;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>
/// A model with a fixed supply of simulated shots, and the fit that the library gives for them without a server.
/// </summary>
internal sealed class Rig
{
    private const string QubitText = """
        [parameters]
        alpha = { min = 0.2, max = 3, unit = "rad/us" }
        beta = { min = 0.1, max = 1.5 }

        [system]
        hamiltonian = "alpha / 2 * sigmax()"
        initial_state = "basis(2, 0)"

        [record]
        dt = 0.25
        samples = 20

        [[channels]]
        name = "y"
        operator = "beta * sigmaz()"

        """;

    private const string DetectorText = """
        [parameters]
        alpha = { min = 0.5, max = 2 }
        cable = { min = 0, max = 0.5 }
        pickup = { min = -100, max = 100 }

        [system]
        hamiltonian = "alpha / 2 * interp(t, linspace(0, 4, 5), [0.5, 1, 1.2, 1, 0.8]) * sigmax()"
        initial_state = "basis(2, 0)"

        [[channels]]
        operator = "0.7 * sigmaz()"
        efficiency = 0.8
        delay = "cable"
        gain = 300
        calibrate = true

        """;

    private const int Supply = 4000;

    private readonly Lazy<PreparedModel> prepared;
    private readonly Lazy<double[]> shots;

    private Rig(string text, bool integers = false, double[]? truth = null)
    {
        Model = Model.Parse(text);
        prepared = new(() => new PreparedModel(Model));
        shots = new(() =>
        {
            var values = new double[Supply * Model.ShotLength];
            new Simulator(Model, truth ?? [1.2, 0.7], seed: 1).Next(values);
            return integers ? [.. values.Select(value => Math.Round(value))] : values;
        });
    }

    public static Rig Qubit { get; } = new(QubitText);

    public static Rig EveryShot { get; } = new(QubitText + "[estimation]\nrefit = \"every-shot\"\n");

    public static Rig AllEstimators { get; } = new(QubitText + "[estimation]\nlikelihood = true\nwindow = 320\n");

    /// <summary>Two columns of whole counts that fit every sample type.</summary>
    public static Rig Digitiser { get; } = new(
        QubitText.Replace("samples = 20", "samples = 37\ndrop_first = 1", StringComparison.Ordinal)
        + "detection = \"heterodyne\"\ngain = 1000\noffset = \"9000 + 9000j\"\n",
        integers: true);

    /// <summary>Two settings, both with the same dynamics.</summary>
    public static Rig TwoSettings { get; } = new(QubitText + "[settings.a]\n[settings.b]\n");

    /// <summary>One converter whose carrier is demodulated, with every key of the detector. Its counts fit every type.</summary>
    public static Rig Carrier { get; } = Detector(
        "carrier = 11\nfilter = 'butterworth(2, 4)'\noffset = '9000 + pickup * cos(3 * t)'",
        "dt = 0.01\nsamples = 403\ndrop_first = 2");

    /// <summary>The same with two converters.</summary>
    public static Rig TwoConverters { get; } = Detector(
        "detection = 'heterodyne'\ncarrier = -13\nfilter = 'boxcar(0.05)'\noffset = '9000 + 9000j + pickup * t'",
        "dt = 0.01\nsamples = 400");

    /// <summary>The same without a carrier, so that the samples are kept as they are.</summary>
    public static Rig Baseband { get; } = Detector(
        "filter = 'bessel(2, 3)'\noffset = '9000 + pickup * cos(5 * t)'", "dt = 0.1\nsamples = 40");

    public Model Model { get; }

    public string Text => Model.Text;

    public static ByteString Pack(IEnumerable<double> values, SampleType type = SampleType.Float64) => type switch
    {
        SampleType.Float32 => Bytes(values.Select(value => (float)value)),
        SampleType.Int16 => Bytes(values.Select(value => (short)value)),
        SampleType.Uint16 => Bytes(values.Select(value => (ushort)value)),
        SampleType.Int32 => Bytes(values.Select(value => (int)value)),
        _ => Bytes(values),
    };

    /// <summary>A copy of some shots, as [shot, column, time].</summary>
    public double[] Values(int first, int count) =>
        shots.Value.AsSpan(first * Model.ShotLength, count * Model.ShotLength).ToArray();

    /// <summary>Shots that are numbered by their place in the supply.</summary>
    public Batch Batch(int first, int count, long run = 0) =>
        new() { First = first, Count = count, Run = run, Data = Pack(Values(first, count)) };

    public Fragment Fragment(int number, int offset, int times) => new()
    {
        Number = number,
        Offset = offset,
        Data = Pack(Values(number, 1).Chunk(Model.Record.Samples).SelectMany(column => column.Skip(offset).Take(times))),
    };

    public Estimate Fit(int first, int count, EstimatorKind kind = EstimatorKind.Contrast) =>
        Accumulate(Enumerable.Range(first, count)).Fit(kind);

    /// <summary>The same rig for the contrast and the window alone.</summary>
    public Rig WithoutLikelihood() => new(Text.Replace("likelihood = true", "", StringComparison.Ordinal));

    public Estimator Accumulate(IEnumerable<int> numbers)
    {
        var estimator = new Estimator(prepared.Value);
        foreach (var number in numbers)
        {
            estimator.Add(Values(number, 1));
        }

        return estimator;
    }

    private static Rig Detector(string channel, string record) => new(
        $"{DetectorText}{channel}\n[record]\n{record}\n[estimation]\nwindow = 160\nlikelihood = true\n",
        integers: true,
        truth: [1.2, 0.23, 30]);

    private static ByteString Bytes<T>(IEnumerable<T> values)
        where T : struct => ByteString.CopyFrom(MemoryMarshal.AsBytes(values.ToArray().AsSpan()));
}
