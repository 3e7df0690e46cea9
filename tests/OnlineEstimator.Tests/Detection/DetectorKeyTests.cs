using OnlineSme.Models;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Detection;

public sealed class DetectorKeyTests
{
    [Theory]
    [InlineData("carrier = 20", "aliases onto zero")]
    [InlineData("carrier = 9.95\ndetection = 'heterodyne'", "aliases onto zero")]
    [InlineData("carrier = 15", "its own image at half the sampling rate 10")]
    [InlineData("carrier = 0.05", "under one cycle")]
    [InlineData("carrier = 50e6", "Check its unit")]
    [InlineData("carrier = 'alpha'", "expected a constant for 'carrier'")]
    [InlineData("filter = 'fir([1, -2, 1], 0.1)'", "the taps sum to zero")]
    [InlineData("filter = 'fir([], 0.1)'", "model:")]
    [InlineData("filter = 'fir(3, 0.1)'", "a list of numbers")]
    [InlineData("filter = 'fir([1, 1], 0)'", "a step > 0")]
    [InlineData(
        "filter = 'chebyshev(4, 3)'", "butterworth(order, cutoff), bessel(order, cutoff), boxcar(width), fir([taps], step)")]
    [InlineData("filter = 3", "expected a filter")]
    [InlineData("filter = 'butterworth(3)'", "expected butterworth(order, cutoff)")]
    [InlineData("filter = 'butterworth(2.5, 3)'", "whole order from 1 to the limit of 16")]
    [InlineData("filter = 'bessel(17, 3)'", "limit of 16")]
    [InlineData("filter = 'bessel(2, beta)'", "depends on the parameter 'beta'")]
    [InlineData("filter = 'bessel(2, 3e-6)'", "too slow")]
    [InlineData("filter = 'bessel(2, 3e6)'", "too fast")]
    [InlineData("filter = 'boxcar(1e-9)'", "too fast")]
    [InlineData("delay = 5", "moves the signal out of the record")]
    [InlineData("delay = '-20 - alpha'", "moves the signal out of the record")]
    [InlineData("delay = 't'", "found t or box")]
    [InlineData("delay = '1j'", "a real delay")]
    [InlineData("calibrate = 'yes'", "true or false")]
    [InlineData("calibrate = true\ngain = '1 + alpha'", "cannot be fitted")]
    [InlineData("offset = 'exp(1j * t)'", "a real homodyne offset")]
    public void Parse_BadKey_NamesTheCauseAndItsLine(string channel, string cause)
    {
        string message = Assert.Throws<ModelException>(() => Model.Parse(Qubit(channel: channel))).Message;
        Assert.Contains(cause, message, StringComparison.Ordinal);
        Assert.Matches("^model:(9|10):", message);
    }

    [Fact]
    public void With_RecordOnWhichTheCarrierAliases_IsRefused()
    {
        var model = Model.Parse(Qubit(channel: "carrier = 2.5"));
        Assert.Contains("own image", Assert.Throws<ModelException>(() => model.With(new RecordFormat(0.2, 25))).Message,
            StringComparison.Ordinal);
    }

    [Fact]
    public void Parse_ThousandsOfTapsInADefinition_AreNormalised()
    {
        string taps = string.Join(", ", Enumerable.Repeat("2", ModelLimits.FilterTaps));
        var model = Model.Parse(Qubit(channel: "filter = 'fir(taps, 1e-4)'", more: $"[definitions]\ntaps = [{taps}]"));
        AssertClose(
            MeanRecordAt(Model.Parse(Qubit(channel: "filter = 'boxcar(0.8192)'")), Truth)[0], MeanRecordAt(model, Truth)[0],
                1e-4);
    }

    [Theory]
    [InlineData("delay = 0.1", "delay")]
    [InlineData("carrier = 2", "carrier")]
    [InlineData("filter = 'boxcar(0.2)'", "filter")]
    [InlineData("calibrate = true", "calibrate")]
    public void DifferenceFrom_AnotherDetector_NamesTheKey(string channel, string key) => Assert.StartsWith(
        $"channels.readout.{key} is", Model.Parse(Qubit(channel: channel)).DifferenceFrom(Model.Parse(Qubit())),
            StringComparison.Ordinal);
}
