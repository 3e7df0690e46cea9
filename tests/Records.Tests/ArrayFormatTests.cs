using System.Buffers.Binary;
using System.Globalization;
using System.IO.Compression;
using System.IO.Pipes;
using System.Runtime.InteropServices;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

public sealed class ArrayFormatTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("types.npz", 28)]
    [InlineData("earliest.h5", 14)]
    [InlineData("latest.h5", 14)]
    public void Read_EveryArrayOfAFixture_GivesTheSameShots(string file, int count)
    {
        var arrays = RecordFile.Inspect(Fixture(file));
        Assert.Equal(count, arrays.Count);
        Assert.All(arrays, array => Assert.Equal(FixtureValues, ReadAll(Fixture(file), FixtureShape, array.Name)));
    }

    [Theory]
    [InlineData("text", "text")]
    [InlineData("flags", "booleans")]
    [InlineData("dangling", "link")]
    [InlineData("scaled", "filter scaleoffset")]
    [InlineData("unwritten", "never written")]
    [InlineData("vast", "never written")]
    [InlineData("external", "external")]
    [InlineData("bomb", "wrong size")]
    [InlineData("stopped-i2", "[2, 0, 0] were never written")]
    [InlineData("absent", "there is no array")]
    public void Read_UnsupportedHdf5Dataset_NamesTheFeature(string dataset, string cause) =>
        Assert.Contains(cause, Refusal(Fixture("refused.h5"), FixtureShape, dataset), StringComparison.Ordinal);

    [Fact]
    public void Read_FloatChunksThatWereNeverWritten_AreNaN() => Assert.Equal(
        [.. FixtureValues[..20], .. Enumerable.Repeat(double.NaN, 10)],
        ReadAll(Fixture("refused.h5"), FixtureShape, "stopped-f4"));

    [SharedTheory]
    [InlineData("libnpy")]
    [InlineData("ndarray-npy")]
    [InlineData("pyfive")]
    public void Read_PublicTestFiles_GivesTheListedValues(string project)
    {
        var folder = Path.Combine(Repository.Shared, "formats");
        var rows = File.ReadLines(Path.Combine(folder, "contents.tsv")).Select(line => line.Split('\t'))
            .Where(row => row[0].StartsWith(project, StringComparison.Ordinal)).ToList();
        Assert.NotEmpty(rows);
        Assert.All(rows, row =>
        {
            using var file = RecordFile.Open(File.OpenRead(Path.Combine(folder, row[0])));
            var array = file.Arrays.Single(array => array.Name == row[1]);
            Assert.Equal((row[2], row[3], (string?)null), (array.ShapeText, array.DataType, array.Unsupported));

            var source = file.OpenArray(array);
            var values = new double[array.Shape.Aggregate(1L, (a, b) => a * b) * source.Element.Parts];
            source.Read(new long[array.Shape.Count], [.. array.Shape], values);
            var real = values.Where((_, i) => i % source.Element.Parts == 0).ToArray();
            Assert.Equal(Number(row[4]), real.Sum(), 0.01);

            var strides = source.Strides(array.Shape);
            foreach (var (index, expected) in row[5].Split(' ').Index())
            {
                var (position, rest) = (0L, (long)index);
                for (var axis = strides.Length - 1; axis >= 0; rest /= array.Shape[axis--])
                {
                    position += rest % array.Shape[axis] * strides[axis];
                }

                Assert.Equal(Number(expected), real[position], 1e-4);
            }
        });

        static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
    }

    [SharedFact]
    public void Inspect_EveryPublicHdf5File_Succeeds() => Assert.All(
        Directory.GetFiles(Path.Combine(Repository.Shared, "formats", "pyfive"), "*.hdf5"),
        path => Assert.NotNull(RecordFile.Inspect(path)));

    [Theory]
    [InlineData("adc-counts/shots.npy", 2, 128, 2000, "Int16")]
    [InlineData("qutip-heterodyne/measurement.npy", 2, 81, 500, "Float64")]
    [InlineData("two-qubits/shots.npy", 2, 100, 1000, "Float32")]
    public void Open_ReferenceCase_FindsItsShots(string file, int columns, int samples, long rows, string type)
    {
        using var reader = ShotReader.Open(Repository.Case(file), new RecordShape(columns, samples));
        Assert.Equal((rows, type), (reader.Rows, reader.SampleType.ToString()));
        Assert.Empty(reader.Notes);
    }

    [SharedFact]
    public void Read_MeasuredTable_SkipsItsTimeColumn()
    {
        var path = Path.Combine(Repository.Shared, "cases", "real-fluorescence", "mean.csv");
        var cells = File.ReadLines(path).Skip(1).Select(line => line.Split(',')).ToList();
        var expected = Enumerable.Range(1, 3)
            .SelectMany(c => cells.Select(row => double.Parse(row[c], CultureInfo.InvariantCulture)));
        Assert.Equal(expected, ReadAll(path, new RecordShape(3, 197) { Dt = 0.1 }));
    }

    [Fact]
    public void Read_QuadruplePrecision_IsToldFromX87()
    {
        // 1.5, -2 and 0 in IEEE binary128.
        var bytes = new byte[48];
        BinaryPrimitives.WriteUInt64LittleEndian(bytes.AsSpan(8), 0x3FFF_8000_0000_0000);
        BinaryPrimitives.WriteUInt64LittleEndian(bytes.AsSpan(24), 0xC000_0000_0000_0000);
        Assert.Equal([1.5, -2, 0], ReadAll(scratch.Write(NpyBytes("<f16", [3], bytes)), new RecordShape(1, 3)));
    }

    [Fact]
    public void Read_IntegersAtTheEndsOfTheirRange_FlagsRowsUnlessTheSampleIsDropped()
    {
        short[] counts = [0, 1, 2, 0, short.MaxValue, 2, 0, 1, short.MinValue, short.MinValue, 1, 2];
        var path = scratch.Write(NpyBytes("<i2", [4, 3], MemoryMarshal.AsBytes(counts.AsSpan())));
        using var reader = ShotReader.Open(path, new RecordShape(1, 3) { DropFirst = 1 });
        var clipped = new bool[4];
        Assert.Equal(4, reader.Read(new double[12], clipped));
        Assert.Equal([false, true, true, false], clipped);
    }

    [Theory]
    [InlineData("|b1", 1, "booleans")]
    [InlineData("|O", 1, "pickled")]
    [InlineData("<U3", 1, "text")]
    [InlineData("<M8[ns]", 1, "dates")]
    [InlineData("<f8", 1_000_000_000_000, "cut short")]
    [InlineData("<f8", long.MaxValue, "header is damaged")]
    public void Read_UnusableNpy_NamesTheCause(string type, long rows, string cause) =>
        Assert.Contains(
            cause, Refusal(scratch.Write(NpyBytes(type, [rows, 5], new byte[80])), new(1, 5)), StringComparison.Ordinal);

    [Theory]
    [InlineData("", "empty")]
    [InlineData("MATLAB 5.0 MAT-file, Platform", "cut short")]
    [InlineData("\x01\x02\x03 abcdefgh", "binary")]
    public void Read_OtherFormat_SaysWhatItIs(string content, string cause) =>
        Assert.Contains(cause, Refusal(scratch.Write(content), FixtureShape), StringComparison.Ordinal);

    [Fact]
    public void Open_NoFile_SaysSo()
    {
        Assert.Contains("no such file", Refusal(scratch.NewPath(), FixtureShape), StringComparison.Ordinal);
        Assert.Contains("folder", Refusal(Repository.Root, FixtureShape), StringComparison.Ordinal);
    }

    [Fact]
    public void Open_SeveralArrays_TakesTheOnlyOneThatFitsAndIsNotTheTimes()
    {
        var shots = Noise(15);
        var path = scratch.Zip(
            ("t", NpyBytes([5], [0, 0.1, 0.2, 0.3, 0.4])), ("gain", NpyBytes([], [2])), ("shots", NpyBytes([3, 5], shots)));
        Assert.Equal(shots, ReadAll(path, new RecordShape(1, 5)));
        Assert.Contains("shots  3x5  <f8", Refusal(path, new RecordShape(1, 4)), StringComparison.Ordinal);
    }

    [Fact]
    public void Open_TwoArraysThatFit_AsksForTheDataset()
    {
        var path = scratch.Zip(("mean", NpyBytes([5], Noise(5))), ("shots", NpyBytes([3, 5], Noise(15))));
        Assert.Contains("--dataset", Refusal(path, new RecordShape(1, 5)), StringComparison.Ordinal);
        Assert.Equal(Noise(5), ReadAll(path, new RecordShape(1, 5), "mean"));
    }

    [Fact]
    public void Read_LargeCompressedArrayWithShotsLast_GivesTheShots()
    {
        const int Shots = 50_000, Samples = 50;
        var values = Enumerable.Range(0, Shots * Samples).Select(i => (double)(i % 1013)).ToArray();
        var rows = ReadAll(scratch.Zip(("x", NpyBytes([Samples, Shots], values))), new RecordShape(1, Samples));
        Assert.True(rows.Index().All(x => x.Item == values[(x.Index % Samples * Shots) + (x.Index / Samples)]));
    }

    [Fact]
    public void Read_NpzWithAFlippedBit_IsRefused()
    {
        var shots = Noise(15);
        var bytes = File.ReadAllBytes(scratch.Zip(CompressionLevel.NoCompression, ("x", NpyBytes([3, 5], shots))));
        bytes[bytes.AsSpan().IndexOf(BitConverter.GetBytes(shots[7]))] ^= 1;
        Assert.Contains("checksum", Refusal(scratch.Write(bytes), new RecordShape(1, 5)), StringComparison.Ordinal);
    }

    [Fact]
    public void Read_NpzThatLiesAboutItsSize_IsRefused()
    {
        var bytes = File.ReadAllBytes(scratch.Zip(("x", NpyBytes([50_000_000, 5], Noise(15)))));
        BinaryPrimitives.WriteUInt32LittleEndian(bytes.AsSpan(bytes.AsSpan().LastIndexOf("PK\x01\x02"u8) + 24), 0xF000_0000);
        Assert.Contains("impossible size", Refusal(scratch.Write(bytes), new RecordShape(1, 5)), StringComparison.Ordinal);
    }

    [Fact]
    public void Read_ShotsThatWereNeverFilledIn_AreNoted()
    {
        using var reader = ShotReader.Open(
            scratch.Write(NpyBytes([3, 20], [.. Noise(20), .. new double[40]])), new RecordShape(1, 20));
        reader.Read(new double[60]);
        Assert.Contains("2 shots", Assert.Single(reader.Notes), StringComparison.Ordinal);
    }

    [Fact]
    public void Read_Pipe_GivesTheShots()
    {
        using var pipe = new AnonymousPipeServerStream(PipeDirection.Out);
        using var readingEnd = pipe.ClientSafePipeHandle;
        pipe.Write(NpyBytes([3, 2, 5], FixtureValues));
        pipe.Dispose();
        using var file = RecordFile.Open(InputFile.Seekable(new AnonymousPipeClientStream(PipeDirection.In, readingEnd)));
        Assert.Equal("3x2x5", file.Arrays[0].ShapeText);
    }
}
