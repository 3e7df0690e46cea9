using OnlineSme.Records.Arrays;
using static OnlineSme.Records.Tests.Matlab.MatlabBytes;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests.Matlab;

public sealed class MatlabTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    // make.py says how to compare more files.
    [Fact]
    public void Read_GeneratedFiles_GivesWhatSciPyReads()
    {
        var paths = Directory.GetFiles(Environment.GetEnvironmentVariable("SME_MATLAB_FOLDER") ?? Fixtures, "*.mat");

        Assert.NotEmpty(paths);
        Assert.All(paths, path =>
        {
            using var ours = RecordFile.Open(File.OpenRead(path));
            using var theirs = RecordFile.Open(File.OpenRead(Path.ChangeExtension(path, "npz")));
            var random = new Random(1);

            Assert.Equal(theirs.Arrays.Select(array => array.Name).Order(), ours.Arrays.Select(array => array.Name).Order());
            foreach (var expected in theirs.Arrays)
            {
                var found = ours.Arrays.Single(array => array.Name == expected.Name);
                Assert.Equal(expected.Unsupported is null, found.Unsupported is null);
                if (found.Unsupported is null)
                {
                    Assert.Equal(expected.Shape, found.Shape);
                    AssertSameNumbers(theirs.OpenArray(expected), ours.OpenArray(found), random);
                }
            }
        });
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void Read_ManyComplexShotsInAStruct_GivesEachInOrder(bool compress, bool shotsFirst)
    {
        // More than one slab, and more than is skipped before a temporary file is made.
        const int shots = 22_000, samples = 50;
        double[] real = Noise(shots * samples), imaginary = Noise(shots * samples, seed: 2);
        var traces = Numeric("", shotsFirst ? [shots, samples] : [samples, shots], Doubles(real), Doubles(imaginary));
        var run = Struct("run", [1, 1], ["gain", "traces"], Numeric("", [1, 1], Doubles(3)), traces);
        var expected = Enumerable.Range(0, shots).SelectMany(shot => new[] { real, imaginary }.SelectMany(
            part => Enumerable.Range(0, samples).Select(k => part[shotsFirst ? shot + (k * shots) : (shot * samples) + k])));

        var read = ReadAll(Write(compress ? Compress(run) : run), new(2, samples), "run/traces");

        Assert.True(expected.SequenceEqual(read));
    }

    [Fact]
    public void Read_CellOfTraces_GivesAShotForEach()
    {
        var values = Noise(35);
        var cell = Cell("traces", [1, 7], [.. values.Chunk(5).Select(trace => Numeric("", [1, 5], Doubles(trace)))]);

        Assert.Equal(values, ReadAll(Write(Compress(cell), Matrix(CharClass, "note", [1, 5], Tagged(16, "hello"u8))), new(1, 5)));
    }

    [Theory]
    [InlineData(DoubleClass, false)]
    [InlineData(DoubleClass | ComplexFlag, false)]
    [InlineData(UInt8Class, true)]
    [InlineData(UInt8Class | ComplexFlag, true)]
    public void Read_BytesAtTheEndOfTheirRange_AreClippedOnlyInAnIntegerClass(int flags, bool expected)
    {
        var complex = (flags & ComplexFlag) != 0;
        var part = Tagged(2, [9, 255, 3, 8, 4]);
        using var reader = ShotReader.Open(Write(Matrix(flags, "x", [1, 5], part, complex ? part : [])), new(complex ? 2 : 1, 5));
        var clipped = new bool[1];

        Assert.Equal(1, reader.Read(new double[10], clipped));
        Assert.Equal(expected, clipped[0]);
    }

    [Theory]
    [InlineData(CharClass, "text")]
    [InlineData(UInt8Class | 0x200, "logical")]
    [InlineData(3, "object")]
    [InlineData(5, "sparse")]
    [InlineData(16, "function")]
    public void Read_OtherClass_IsRefusedByNameAndSpoilsNoNeighbour(int flags, string cause)
    {
        var odd = Matrix(flags, "", [1, 2], Tagged(2, [1, 1]));
        var path = Write(Compress(Struct("s", [1, 1], ["odd", "shots"], odd, Shots(""))));

        Assert.Matches($"s/odd.*{cause}", Refusal(path, new(1, 5), "s/odd"));
        Assert.Equal(Noise(15), ReadAll(path, new(1, 5)));
    }

    [Fact]
    public void Read_WrongChecksum_IsRefusedBeforeAnyShot()
    {
        var damaged = Compress(Numeric("shots", [5, 30_000], Doubles(Noise(150_000))));
        damaged[^1] ^= 1;
        var path = Write(damaged, Compress(Shots("other")));

        Assert.Contains("checksum", Assert.Throws<RecordFileException>(() =>
        {
            using var reader = ShotReader.Open(path, new(1, 5), "shots");
            reader.Read(new double[5]);
        }).Message, StringComparison.Ordinal);
        Assert.Equal(Noise(15), ReadAll(path, new(1, 5), "other"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Read_FileCutShort_TakesNoOtherArrayForTheLostOne(bool compress)
    {
        var shots = compress ? Compress(Shots("shots")) : Shots("shots");
        var path = Write(Numeric("mean", [1, 5], Doubles(Noise(5))), shots[..^9]);

        Assert.Contains("cut short", Refusal(path, new(1, 5)), StringComparison.Ordinal);
        Assert.Equal(Noise(5), ReadAll(path, new(1, 5), "mean"));
    }

    [Fact]
    public void Read_OneNameTwice_IsRefused() =>
        Assert.Contains("several arrays", Refusal(Write(Shots("x"), Shots("x")), new(1, 5), "x"), StringComparison.Ordinal);

    [Theory]
    [InlineData("depth", "deeper than")]
    [InlineData("cells", "more than 2000000 cells")]
    [InlineData("uneven", "too many to list")]
    [InlineData("shape", "do not match its shape")]
    public void Read_BeyondALimit_SaysWhich(string limit, string cause)
    {
        var unset = Tagged(14, []);
        var variable = limit switch
        {
            "depth" => Enumerable.Range(0, 1000).Aggregate(Shots(""), (inner, _) => Cell("x", [1, 1], inner)),
            "cells" => Cell("x", [1, 2_000_001], [.. Enumerable.Repeat(unset, 2_000_001)]),
            "uneven" => Cell("x", [1, 20_001], [.. Enumerable.Repeat(Shots(""), 20_000), unset]),
            _ => Numeric("x", [5, int.MaxValue], Doubles(Noise(5))),
        };

        Assert.Contains(cause, Refusal(Write(Compress(variable)), new(1, 5), "x"), StringComparison.Ordinal);
    }

    private static byte[] Shots(string name) => Numeric(name, [5, 3], Doubles(Noise(15)));

    // The whole array, and then boxes of it in no order.
    private static void AssertSameNumbers(ArraySource expected, ArraySource found, Random random)
    {
        var origin = new long[found.Shape.Count];
        Assert.Equal(Box(expected, origin, [.. found.Shape]), Box(found, origin, [.. found.Shape]));
        for (var round = 0; round < 3 && !found.Shape.Contains(0); round++)
        {
            long[] start = [.. found.Shape.Select(length => random.NextInt64(length))];
            long[] count = [.. found.Shape.Select((length, axis) => 1 + random.NextInt64(length - start[axis]))];
            Assert.Equal(Box(expected, start, count), Box(found, start, count));
        }
    }

    private string Write(params byte[][] variables) => scratch.Write(WholeFile(variables));
}
