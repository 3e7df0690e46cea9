using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

/// <summary>Times beside or inside an array. More of the latter are among the shared vectors.</summary>
public sealed class TimeArrayTests
{
    private const int Samples = 20;

    private static readonly RecordShape Shape = new(1, Samples) { Dt = 0.1, TimeUnit = "us" };
    private static readonly double[] Shots = Noise(3 * Samples);

    [Theory]
    [InlineData("t")]
    [InlineData("Time")]
    [InlineData("times")]
    [InlineData("tlist")]
    [InlineData("t_µs")]
    [InlineData("time (ns)")]
    [InlineData("time[s]")]
    [InlineData("time/us")]
    [InlineData("timeNs")]
    [InlineData("t_cycles")]
    [InlineData("axes/time")]
    public void Read_TimeArrayOfAnotherStep_IsRefusedUnlessTheAxesAreGiven(string name)
    {
        var file = Records().With(name, [Samples], Times(0.125));
        Assert.Contains($"\"{name}\" steps by 0.125, but the model's dt is 0.1", file.Refusal(Shape));
        Assert.Contains("steps by 0.125", file.Refusal(Shape, "x"));
        Assert.Equal(Shots, file.ReadAll(Shape, "x", "shot,time"));
        Assert.Contains("The model's is used", file.Notes[^1]);
    }

    [Theory]
    [InlineData("t", 0.1, 0)]
    [InlineData("t_ns", 100, 0)]
    [InlineData("time", 1e-7, 0)]
    [InlineData("t", 1, 1)]
    [InlineData("t_ns", 0.1, 1)]
    [InlineData("frequency", 0.125, 0)]
    [InlineData("theta", 0.125, 0)]
    public void Read_TimesThatAgreeOrOtherAxes_GivesTheShots(string name, double step, int notes)
    {
        var file = Records().With(name, [1, Samples], Times(step));
        Assert.Equal(Shots, file.ReadAll(Shape, "x"));
        Assert.Equal(notes, file.Notes.Count);
        Assert.Equal(Shots, file.ReadAll(Shape));
    }

    [Fact]
    public void Read_EdgesOfTheBins_AreCheckedLikeTimes()
    {
        static MemoryFile With(double step) =>
            Records().With("times", [Samples + 1], [.. Enumerable.Range(0, Samples + 1).Select(j => j * step)]);

        Assert.Contains("steps by 0.125", With(0.125).Refusal(Shape));
        Assert.Equal(Shots, With(0.1).ReadAll(Shape));
    }

    [Fact]
    public void Read_StepOfOneInAStatedUnit_IsNoIndex() =>
        Assert.Contains("steps by 1,", Records().With("t_ns", [Samples], Times(1)).Refusal(Shape));

    [Theory]
    [InlineData(7, double.NaN, "index 7, the time is missing")]
    [InlineData(7, 9.7, "index 7, the time is 9.7 where 0.7 is due")]
    [InlineData(0, 5, "index 0, the time is 5 where 0 is due")]
    public void Read_OneBadTime_NamesItsIndex(int index, double value, string cause)
    {
        var times = Times(0.1);
        times[index] = value;
        Assert.Contains(cause, Records().With("t", [Samples], times).Refusal(Shape));
    }

    [Fact]
    public void Read_RecordsWithANameLikeTimes_AreRead()
    {
        var file = new MemoryFile().With("time_traces", [3, Samples], Shots).With("t", [Samples], Times(0.1));
        Assert.Equal(Shots, file.ReadAll(Shape));
        Assert.Equal(Shots, file.With("time_trace_mean", [Samples], Noise(Samples)).ReadAll(Shape, "time_traces"));
    }

    [Fact]
    public void Read_SeveralGroups_ChecksTheNearestTimes()
    {
        var file = new MemoryFile()
            .With("t", [Samples], Times(0.3))
            .With("a/x", [3, Samples], Shots).With("a/t", [Samples], Times(0.1))
            .With("b/x", [3, Samples], Shots).With("b/t", [Samples], Times(0.2))
            .With("c/x", [3, Samples], Shots);
        Assert.Equal(Shots, file.ReadAll(Shape, "a/x"));
        Assert.Contains("\"b/t\" steps by 0.2", file.Refusal(Shape, "b/x"));
        Assert.Contains("\"t\" steps by 0.3", file.Refusal(Shape, "c/x"));
    }

    [Fact]
    public void Read_TimesOfAnotherRun_AreLeftAlone()
    {
        var file = new MemoryFile().With("a/x", [3, Samples], Shots).With("b/x", [3, Samples], Shots);
        Assert.Equal(Shots, file.With("b/t", [Samples], Times(0.2)).ReadAll(Shape, "a/x"));
    }

    [Fact]
    public void Read_PartOfTheSamples_ChecksTheSamePartOfTheTimes()
    {
        var file = Records().With("t", [Samples], Times(0.1));
        var half = Shape with { Samples = Samples / 2 };
        Assert.Equal(30, file.ReadAll(half, "x[:,5:15]").Length);
        Assert.Contains("steps by 0.2", file.Refusal(half, "x[:,::2]"));
        Assert.Equal(30, file.ReadAll(half with { Dt = 0.2 }, "x[:,::2]").Length);
        Assert.Contains("do not rise", file.Refusal(Shape, "x[:,::-1]"));
    }

    [Theory]
    [InlineData(100, null)]
    [InlineData(125, "\"delay\" steps by 125")]
    public void Read_TheSamplesOwnCoordinate_IsCheckedWhateverItsName(double step, string? cause)
    {
        // As many shots as samples, each with the time of day.
        var shots = Noise(Samples * Samples);
        var file = new MemoryFile()
            .With(new("x", [Samples, Samples], "<f8") { AxisNames = ["shot", "delay"], Coordinates = ["time", "delay"] }, shots)
            .With("time", [Samples], [.. Noise(Samples).Order()])
            .With(new("delay", [Samples], "<f8") { Unit = "nanoseconds" }, Times(step));
        if (cause is null)
        {
            Assert.Equal(shots, file.ReadAll(Shape));
        }
        else
        {
            Assert.Contains(cause, file.Refusal(Shape));
        }
    }

    [Fact]
    public void Read_RoundsOfShotsBesideTheirCoordinates_NeedsNoOption()
    {
        var shots = Noise(2 * Samples * Samples);
        var array = new ArrayInfo("x", [2, Samples, Samples], "<f8") { AxisNames = ["round", "shot", "time"] };
        Assert.Equal(shots, new MemoryFile().With(array, shots).With("time", [Samples], Times(0.1)).ReadAll(Shape));
    }

    [Fact]
    public void Read_ArrayWithAnIndexOrClockColumn_IsFoundAmongOthers()
    {
        double[] Stamped(Func<int, double> stamp) => [.. Shots.Chunk(Samples).SelectMany((shot, i) => shot.Prepend(stamp(i)))];
        foreach (var values in new[] { Stamped(i => i), Stamped(i => 1.7e9 + (i * i)) })
        {
            Assert.Equal(Shots, new MemoryFile().With("x", [3, Samples + 1], values).With("gain", [], [2]).ReadAll(Shape));
        }
    }

    [Fact]
    public void Read_ArrayWithTimesFarFromEven_IsRefused()
    {
        double[] values = [.. Shots.Chunk(3).SelectMany((row, i) => row.Prepend(Math.Exp(i / 5.0)))];
        Assert.Contains("steps are not even", new MemoryFile().With("", [Samples, 4], values).Refusal(Shape));
    }

    [Fact]
    public void Read_RecordsWithoutNoise_AreNotTakenForTimes()
    {
        const int Length = 2000;
        double[] Curve(double rate) => [.. Enumerable.Range(0, Length).Select(i => 1 - Math.Exp(-rate * i / Length))];
        double[] values = [.. Curve(2), .. Curve(3)];
        double[] transposed = [.. Curve(2).Zip(Curve(3)).SelectMany(row => new[] { row.First, row.Second })];
        foreach (var shape in new RecordShape[] { new(1, Length), new(2, Length) })
        {
            Assert.Equal(values, new MemoryFile().With("", [2, Length], values).ReadAll(shape));
            Assert.Equal(values, new MemoryFile().With("", [Length, 2], transposed).ReadAll(shape));
        }
    }

    // Few and coarse samples are the likeliest to look regular by chance.
    [Theory]
    [InlineData(4, 3)]
    [InlineData(5, 6)]
    [InlineData(10, 2)]
    [InlineData(10, 30)]
    [InlineData(30, 10)]
    public void Read_SmallCounts_AreNotTakenForTimes(int samples, int shots)
    {
        var random = new Random(1);
        for (var trial = 0; trial < 2000; trial++)
        {
            double[] counts = [.. Enumerable.Range(0, samples * shots).Select(_ => random.Next(-10, 11))];
            var file = new MemoryFile().With("", [shots, samples], counts);
            Assert.Equal(counts, file.ReadAll(new RecordShape(1, samples) { Dt = 0.1 }));
        }
    }

    private static MemoryFile Records() => new MemoryFile().With("x", [3, Samples], Shots);

    private static double[] Times(double step) => [.. Enumerable.Range(0, Samples).Select(i => i * step)];
}
