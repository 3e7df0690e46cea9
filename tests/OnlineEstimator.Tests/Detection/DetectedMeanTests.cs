using System.Numerics;
using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Numerics;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Detection;

public sealed class DetectedMeanTests
{
    private const string Coarse = "dt = 0.1\nsamples = 40\nstart = -0.2\n", Fine = "dt = 0.01\nsamples = 403\nstart = -0.2\n";

    // The tolerance is a share of the largest sample. On an unfiltered carrier, only one that holds a jump is that far off.
    [Theory]
    [InlineData(0, "", false, Coarse, 0.137, 1e-7)]
    [InlineData(0, "", true, Coarse, -0.262, 1e-7)]
    [InlineData(0, "", false, Coarse + "timing = 'end'", 0.137, 1e-6)]
    [InlineData(0, "butterworth(3, 2)", false, Coarse, 0.137, 2e-4)]
    [InlineData(0, "butterworth(3, 2)", true, Coarse + "timing = 'end'", -0.262, 2e-4)]
    [InlineData(0, "bessel(2, 1.5)", false, Coarse + "timing = 'start'", 0.137, 2e-4)]
    [InlineData(0, "bessel(2, 1.5)", false, Fine, 0.137, 2e-4)]
    [InlineData(0, "boxcar(0.13)", false, Coarse + "timing = 'end'", 0.137, 3e-4)]
    [InlineData(0, "fir([3, 2, -1], 0.07)", true, Coarse, 0.137, 3e-4)]
    [InlineData(13, "", false, Fine, 0.137, 2e-3)]
    [InlineData(-13, "", true, Fine, -0.262, 2e-3)]
    [InlineData(113, "", false, Fine, 0.137, 1e-3)]
    [InlineData(113, "", false, Fine + "timing = 'end'", 0.1371, 1e-3)]
    [InlineData(13, "butterworth(3, 2)", false, Fine, 0.137, 2e-4)]
    [InlineData(2.7, "boxcar(0.13)", true, Coarse + "timing = 'end'", 0.137, 3e-4)]
    public void Evaluate_BehindADetector_MatchesAPlainOneOnAFineGrid(
        double carrier, string filter, bool heterodyne, string record, double delay, double tolerance)
    {
        var model = Model.Parse(Emitter.Text(Emitter.Channel(carrier, filter, heterodyne), record));
        double[] theta = [1.7, 0.6, delay];
        AssertClose(Emitter.Mean(theta, model.Record, carrier, filter, heterodyne), MeanRecordAt(model, theta)[0], tolerance);
    }

    [Theory]
    [InlineData(13, "", false)]
    [InlineData(-31, "", true)]
    [InlineData(13, "butterworth(3, 2)", false)]
    public void Evaluate_Decimated_IsWhatTheExactSamplesBecome(double carrier, string filter, bool heterodyne)
    {
        string text = Emitter.Text(
            Emitter.Channel(carrier, filter, heterodyne) + "\noffset = 'level * (1 + cos(3 * t))'",
            Fine + "drop_first = 3",
            "level = { min = -1, max = 1 }");
        SettingModel setting = Prepare(text).Tables.Settings[0];
        Assert.InRange(setting.FrontEnd.Bins, 64, 210);

        double[] theta = [1.7, 0.6, 0.137, 0.002], x = new double[setting.Length];
        double[] samples = [.. Emitter.Mean(theta, setting.Record, carrier, filter, heterodyne)
            .Select((value, j) => value + (j < 403 ? 0.002 * (1 + Math.Cos(3 * (-0.195 + (0.01 * j)))) : 0))];
        Assert.Null(setting.FrontEnd.Load(samples, x));
        AssertClose(x, Evaluate(setting, theta).Row(0).ToArray(), 3e-4);
    }

    [Theory]
    [InlineData("", Coarse)]
    [InlineData("response_time = '0.2 * beta'", Coarse + "timing = 'end'")]
    [InlineData("detection = 'heterodyne'\ngain = '1 + alpha'", "dt = 0.1\nsamples = 30\nstart = 0.7\ntiming = 'start'")]
    [InlineData("filter = 'bessel(4, 2)'\noffset = 'beta * sin(alpha * t)'", Coarse)]
    [InlineData("carrier = 13\nfilter = 'boxcar(0.13)'", Fine)]
    [InlineData("carrier = 13\ndetection = 'heterodyne'\noffset = '1j * beta'", Fine)]
    [InlineData("[[channels]]\noperator = 'sigmaz() / 3'\ndelay = '0.03 - tau * beta'", Coarse)]
    [InlineData("carrier = 13\n[[channels]]\noperator = 'exp(-t) * sigmax() / 3'\ndelay = '-tau'", Fine)]
    public void Evaluate_Derivatives_MatchFiniteDifferences(string channel, string record)
    {
        foreach (string drive in new[] { "", " + sin(2 * t) * sigmax() + interp(t, [0.31, 0.77, 1.9], [0, 1, 0.2]) * sigmay()" })
        {
            var model = Model.Parse(
                Emitter.Text(channel, record).Replace("2 * sigmaz()", "2 * sigmaz()" + drive, StringComparison.Ordinal));
            var box = new ParameterBox(model.Parameters);
            Decimator[]? decimators = model.Converters.All(each => each.Path.HasCarrier)
                ? [.. model.Converters.Select(_ => new Decimator(13, model.Record, 8, []))]
                : null;
            var setting = new SettingModel(model.Systems[0], model.Record, box, decimators: decimators);
            double[] theta = [1.7, 0.6, 0.13731];
            AlignedMatrix exact = Evaluate(setting, theta);
            for (int a = 0; a < theta.Length; a++)
            {
                const double Step = 2e-5;
                double[] At(double step) =>
                    Evaluate(setting, [.. theta.Select((value, b) => value + (b == a ? step : 0))]).Row(0).ToArray();
                double[] slopes = [.. At(Step).Zip(At(-Step), (above, below) => (above - below) / (2 * Step) * box.Widths[a])];

                // A smooth drive is followed to 1e-8 in steps that may differ between the two points.
                AssertClose(slopes, exact.Row(1 + a).ToArray(), drive == "" ? 1e-6 : 3e-4);
            }
        }
    }

    [Theory]
    [InlineData(13, 7)]
    [InlineData(-112, 10)]
    [InlineData(41, 33)]
    public void Decimator_AnyBlocks_IsOrthonormalAndFindsTheEnvelope(double carrier, int width)
    {
        var record = new RecordFormat(0.01, 110, Start: 0.3, DropFirst: 2, DropLast: 5);
        var decimator = new Decimator(carrier, record, width, []);
        var x = new double[decimator.Length];
        for (int i = 0; i < x.Length; i++)
        {
            double[] unit = [.. x.Select((_, j) => i == j ? 1.0 : 0)];
            decimator.Apply(decimator.Expand(unit), x);
            AssertClose(unit, x, 1e-13);
        }

        decimator.Apply(
            [.. Enumerable.Range(2, 103).Select(j => 3 * Math.Cos((Math.Tau * carrier * (0.305 + (0.01 * j))) + 0.7))], x);
        Assert.All(decimator.Envelope(x), z => AssertClose([3, 0.7], [z.Magnitude, z.Phase], 1e-11));
    }

    [Fact]
    public void StepResponse_EveryOrder_HasHalfItsPowerAtTheCutoff()
    {
        var record = new RecordFormat(0.01, 10, Timing: RecordTiming.End);
        for (int order = 1; order <= ModelLimits.FilterOrder; order++)
        {
            foreach (ChannelFilter filter in new ChannelFilter[] { new ChannelFilter.Butterworth(order, 3),
                new ChannelFilter.Bessel(order, 3) })
            {
                var response = new SampleResponse(new("", false, 0, filter, false), record);
                double Gain(double frequency) => response.Weights
                    .Select((weight, age) =>
                        weight * Complex.FromPolarCoordinates(1, Math.Tau * frequency * age * response.SliceWidth))
                    .Aggregate(Complex.Add).Magnitude / response.Slices;
                AssertClose([1, Math.Sqrt(0.5)], [Gain(0), Gain(3)], 1e-4);
            }
        }
    }

    private static AlignedMatrix Evaluate(SettingModel setting, double[] theta)
    {
        var mean = new MeanRecord(setting);
        AlignedMatrix result = mean.NewResult();
        Assert.True(mean.EvaluateAt(theta, result));
        return result;
    }
}
