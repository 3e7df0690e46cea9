using System.Numerics.Tensors;
using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Simulation;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Detection;

public sealed class DetectedNoiseTests
{
    private const string Coarse = "dt = 0.1\nsamples = 30\nstart = -0.2\n", Fine = "dt = 0.01\nsamples = 300\nstart = -0.2\n";

    // The noise bandwidth of n Butterworth poles is the cutoff times (pi / 2n) / sin(pi / 2n), on each side of zero.
    [Theory]
    [InlineData(1, 0, false, 1)]
    [InlineData(4, 0, false, 1)]
    [InlineData(4, 30, true, 1)]
    [InlineData(4, 30, false, 2)]
    public void Autocovariance_PointSamplesBehindButterworth_HaveItsNoiseBandwidth(
        int order, double carrier, bool heterodyne, int sidebands)
    {
        var path = new ChannelPath("", heterodyne, carrier, new ChannelFilter.Butterworth(order, 3), false);
        var response = new SampleResponse(path, new(0.01, 100, Timing: RecordTiming.End));
        double angle = Math.PI / (2 * order);
        Assert.Equal(1, response.Autocovariance[0].Real / (0.01 * 0.01 * sidebands * 2 * 3 * angle / Math.Sin(angle)), 2e-4);
    }

    [Fact]
    public void Autocovariance_RunningMeanOfThreeSamples_IsATriangle()
    {
        var response = new SampleResponse(
            new("", false, 0, new ChannelFilter.Fir([1], 0.3), false), new(0.1, 100, Timing: RecordTiming.End));
        AssertClose([0.1 / 3, 0.2 / 9, 0.1 / 9], [.. response.Autocovariance.Select(value => value.Real)], 1e-9);
    }

    [Theory]
    [InlineData("", Coarse)]
    [InlineData("", Coarse + "timing = 'end'")]
    [InlineData("filter = 'butterworth(4, 2)'\ngain = -3\noffset = 'sin(t)'", Coarse + "timing = 'end'")]
    [InlineData("filter = 'fir([3, 2, -1], 0.07)'\nresponse_time = 0.1\ndetection = 'heterodyne'", Coarse)]
    [InlineData("[[channels]]\noperator = 'sigmax() / 2'\ndelay = 0.42", Coarse)]
    [InlineData("carrier = 13", Fine + "values = 'current'")]
    [InlineData("carrier = 113", Fine + "timing = 'end'")]
    [InlineData("carrier = 13\nfilter = 'bessel(2, 4)'", Fine)]
    [InlineData("carrier = -13\nfilter = 'boxcar(0.13)'\ndetection = 'heterodyne'", Fine)]
    [InlineData("carrier = 1.3\ndetection = 'heterodyne'", Coarse)]
    public void Simulator_AlongSlowAndFastDirections_HasTheModelsMeanAndCovariance(string channel, string record)
    {
        const int Shots = 20_000, Directions = 12;
        var model = Model.Parse(Emitter.Text(channel, record));
        double[] theta = [1.7, 0.9, 0.137];
        var setting = new SettingModel(model.Systems[0], model.Record, new(model.Parameters));

        // Waves about the carrier, where the state adds its noise, then further off, and last a single sample.
        var directions = new AlignedMatrix(Directions, setting.Length);
        for (int a = 0; a < Directions; a++)
        {
            double offCarrier = a < 8 ? 0.07 * (a - 6) : (a - 7) * 0.11 / model.Record.Dt;
            for (int j = 0; j < setting.Length; j++)
            {
                (int k, int bin) = Math.DivRem(j, model.Record.Samples);
                double angle =
                    (Math.Tau * (model.Converters[k].Path.Carrier + offCarrier) * bin * model.Record.Dt) + a - (1.3 * k);
                directions[a, j] = a < Directions - 1 ? Math.Cos(angle) : j == 20 ? 1 : 0;
            }
        }

        var covariance = new RecordCovariance(setting, Directions);
        Assert.True(covariance.Compute(setting.Box.ToUnit(theta), directions.View));
        var mean = new MeanRecord(setting);
        AlignedMatrix expected = mean.NewResult();
        Assert.True(mean.EvaluateAt(theta, expected));

        var simulator = new Simulator(model, theta, seed: 1);
        double[] shot = new double[model.ShotLength], x = new double[setting.Length];
        double[][] along = [.. Enumerable.Range(0, Shots).Select(_ =>
        {
            simulator.Next(shot);
            setting.FrontEnd.Load(shot, x);
            TensorPrimitives.Subtract(x, expected.Row(0), x);
            return Enumerable.Range(0, Directions).Select(a => TensorPrimitives.Dot<double>(x, directions.Row(a))).ToArray();
        })];
        for (int a = 0; a < Directions; a++)
        {
            // 4.5 standard errors, for 900 comparisons in all. That of a covariance is at most sqrt(2 C_aa C_bb / N).
            Assert.Equal(0, along.Average(each => each[a]), 4.5 * Math.Sqrt(covariance[a, a] / Shots));
            for (int b = 0; b <= a; b++)
            {
                double error = Math.Sqrt(2 * covariance[a, a] * covariance[b, b] / Shots);
                Assert.Equal(covariance[a, b], along.Average(each => each[a] * each[b]), 4.5 * error);
            }
        }
    }

    [Fact]
    public void Simulator_DelayChangedMidway_GoesOnWithTheSameNumberedShots()
    {
        string text = Emitter.Text("carrier = 13\nfilter = 'bessel(2, 4)'", Fine);
        var model = Model.Parse(text);
        var simulator = new Simulator(model, [1.7, 0.6, 0.1], seed: 5);
        var shot = new double[model.ShotLength];
        Enumerable.Range(0, 3).ToList().ForEach(_ => simulator.Next(shot));
        simulator.SetParameters([1.7, 0.6, -0.2]);
        simulator.Next(shot);
        AssertClose(Simulate(text, [1.7, 0.6, -0.2], 4, seed: 5)[3], shot, 1e-12);
    }

    [Theory]
    [InlineData(0, false, 3)]
    [InlineData(13, false, 7)]
    [InlineData(-13, true, 5)]
    public void Whitener_FilteredNoise_ComesOutExactlyWhite(double carrier, bool heterodyne, int width)
    {
        var record = new RecordFormat(0.01, 90, Start: 0.123);
        var response = new SampleResponse(new("", heterodyne, carrier, new ChannelFilter.Bessel(3, 9), false), record);
        var whitener = new Whitener(response, record, first: 2, width, bins: 12);

        // The map, column by column, around the samples' covariance.
        int length = heterodyne ? 180 : 90;
        double[][] columns = [.. Enumerable.Range(0, length).Select(j =>
        {
            double[] unit = new double[length], u = new double[whitener.Length];
            unit[j] = 1;
            whitener.Apply(unit.AsSpan(0, 90), unit.AsSpan(90), u);
            return u;
        })];
        var pairs = (from i in Enumerable.Range(0, length)
                     from j in Enumerable.Range(0, length)
                     select (i, j, Value: response.Covariance(i >= 90, j >= 90, (i % 90) - (j % 90)))).ToList();
        for (int a = 0; a < whitener.Length; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                Assert.Equal(a == b ? 1 : 0, pairs.Sum(pair => columns[pair.i][a] * pair.Value * columns[pair.j][b]), 1e-5);
            }
        }
    }
}
