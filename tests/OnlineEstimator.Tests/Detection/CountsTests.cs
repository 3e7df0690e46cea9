using System.Runtime.InteropServices;
using OnlineSme.Detection;
using OnlineSme.Models;
using OnlineSme.Numerics;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Detection;

/// <summary>The short cuts that a decimated record takes.</summary>
public sealed class CountsTests
{
    private const string Record = "dt = 0.005\nsamples = 611\ndrop_first = 3\ndrop_last = 1";
    private const string Channel = "carrier = 23\nfilter = 'bessel(2, 6)'\ngain = 2000\noffset = 'level'\n";
    private const string Level = "level = { min = -50, max = 50 }";

    [Theory]
    [InlineData("")]
    [InlineData("detection = 'heterodyne'")]
    public void AddBatch_OfCounts_ReadsNoDoublesAllocatesNothingAndGivesTheSameState(string detection)
    {
        string text = Emitter.Text(Channel + detection, Record, Level);
        short[][] counts =
            [.. Simulate(text, [1.7, 0.9, 0.1, 20], 116, seed: 1).Select(shot => Array.ConvertAll(shot, value => (short)value))];
        Estimator fromCounts = new(Prepare(text)), fromDoubles = new(Prepare(text));
        Batch first = new(counts[..100]), second = new(counts[100..]);
        Array.ForEach(counts, shot => fromDoubles.Add(Array.ConvertAll(shot, count => (double)count)));

        fromCounts.AddBatch(ref first, 0, 1);
        fromCounts.AddBatch(ref second, 0, 1);
        Assert.Equal(fromDoubles.Save(), fromCounts.Save());

        // By now the ring of recent rows is full, and no fit is required before 3,840 rows.
        while (fromCounts.Shots < 2100)
        {
            fromCounts.AddBatch(ref first, 0, 1);
        }

        long before = GC.GetAllocatedBytesForCurrentThread();
        fromCounts.AddBatch(ref first, 0, 1);
        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
    }

    [Theory]
    [InlineData("", 3)]
    [InlineData("", 20)]
    [InlineData("detection = 'heterodyne'", 3)]
    [InlineData("detection = 'heterodyne'", 20)]
    public void DetectorNoise_FewOrManyDirections_IsTheSumOverAllPairsOfSamples(string detection, int count)
    {
        var model = Model.Parse(Emitter.Text(Channel + detection, "dt = 0.005\nsamples = 93", Level));
        var decimator = new Decimator(23, model.Record, 9, []);
        var frontEnd = new FrontEnd(
            model.Systems[0], model.Record, new(model.Parameters), [.. model.Converters.Select(_ => decimator)]);
        SampleResponse[] responses = frontEnd.Responses(null);
        double[] gains = [.. responses.Select((_, k) => 1.5 - k)];
        var random = new Random(count);
        var directions = new AlignedMatrix(count, gains.Length * frontEnd.Bins);
        for (int i = 0; i < count * directions.Columns; i++)
        {
            directions[i % count, i / count] = random.NextDouble() - 0.5;
        }

        var weights = Enumerable.Range(0, count).Select(a => gains.SelectMany((gain, k) =>
            decimator.Expand(frontEnd.Column(directions.Row(a), k))
                .Select((weight, j) => (IsQ: k == 1, Sample: j, Value: gain * weight))).ToArray()).ToArray();
        double[] plain = [.. weights.Select(row => weights[0].Sum(u =>
            row.Sum(v => u.Value * v.Value * responses[0].Covariance(u.IsQ, v.IsQ, u.Sample - v.Sample))))];

        AssertClose(plain, new DetectorNoise(frontEnd, responses).Covariance(directions.View, gains)[..count], 1e-11);
    }

    private sealed record Batch(short[][] Shots) : IRowBatch
    {
        public int Count => Shots.Length;

        public ReadOnlySpan<double> Controls(int index) => [];

        public ReadOnlySpan<double> Read(int index) => throw new InvalidOperationException("The counts were not taken.");

        public ReadOnlySpan<TCount> Counts<TCount>(int index)
            where TCount : unmanaged => typeof(TCount) == typeof(short) ? MemoryMarshal.Cast<short, TCount>(Shots[index]) : [];

        public bool IsClipped(int index, ReadOnlySpan<double> row) => false;

        public void Settle(int index, string? rejection) => Assert.Null(rejection);
    }
}
