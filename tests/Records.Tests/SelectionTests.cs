using System.Runtime.InteropServices;
using System.Text.Json;
using OnlineSme.Records.Selection;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

/// <summary>What <c>--dataset</c> chooses: parts, lists, pairs, fields and patterns.</summary>
public sealed class SelectionTests : IDisposable
{
    private static readonly RecordShape Single = new(1, 5);
    private static readonly RecordShape Heterodyne = new(2, 5) { ColumnNames = ["a.I", "a.Q"], Dt = 0.1 };
    private static readonly double[] I = Noise(15, seed: 1);
    private static readonly double[] Q = Noise(15, seed: 2);

    private readonly Scratch scratch = new();

    private sealed record Answer(string Index, long[] Shape, double[] Values);

    public static TheoryData<string> NumpyAnswers => [.. File.ReadLines(Fixture("indices.jsonl"))];

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(NumpyAnswers))]
    public void Index_AnyForm_GivesWhatNumpyGives(string json)
    {
        var answer = JsonSerializer.Deserialize<Answer>(json, JsonSerializerOptions.Web)!;
        using var file = new MemoryFile().With("x", [4, 5, 6], [.. Enumerable.Range(0, 120).Select(i => (double)i)]);
        var part = PickedArray.Open(file, DatasetNames.Resolve(file.Arrays, "x" + answer.Index).Parts.Single());
        var values = new double[answer.Values.Length];
        Assert.Equal(answer.Shape, part.Shape);
        part.Read(new long[answer.Shape.Length], answer.Shape, values);
        Assert.Equal(answer.Values, values);
    }

    [Theory]
    [InlineData("x[3]", "on axis 0, the index 3 is outside its length of 3")]
    [InlineData("x[:,-6]", "on axis 1, the index -6")]
    [InlineData("x[0,0,0]", "more indices than axes")]
    [InlineData("x[::0]", "step that is not 0")]
    [InlineData("x[5:]", "takes nothing")]
    [InlineData("x[1.5]", "not a whole number")]
    [InlineData("x[]", "not a whole number")]
    [InlineData("x['I']", "records/I")]
    [InlineData("x[:2", "brackets do not match")]
    [InlineData("x[[0,1],[0,1]]", "brackets of its own")]
    [InlineData("x[...,...]", "only one")]
    [InlineData("y[0]", "there is no array")]
    [InlineData("x,x", "lists 2 arrays")]
    public void Index_Faulty_NamesTheCause(string dataset, string cause) =>
        Assert.Contains(cause, new MemoryFile().With("x", [3, 5], I).Refusal(Single, dataset));

    [Theory]
    [InlineData("[::-3,1,2::2]", false, false)]
    [InlineData("[::-3,1,2::2]", true, true)]
    [InlineData("x[::-3,[1],2::2]", false, true)]
    public void Read_PartOfAnArrayOfManySlabs_GivesItsShots(string index, bool fortran, bool zipped)
    {
        const int Shots = 60_000, Reads = 2, Length = 12;
        var values = Noise(Shots * Reads * Length);
        var bytes = NpyBytes([Shots, Reads, Length], values, fortran);
        var expected =
            from shot in Enumerable.Range(0, Shots / 3).Select(k => Shots - 1 - (3 * k))
            from time in Enumerable.Range(1, 5).Select(k => 2 * k)
            select values[fortran ? shot + (Shots * (1 + (Reads * time))) : (((shot * Reads) + 1) * Length) + time];
        Assert.True(expected.SequenceEqual(ReadAll(zipped ? scratch.Zip(("x", bytes)) : scratch.Write(bytes), Single, index)));
    }

    [Theory]
    [InlineData(700, 41, false)]
    [InlineData(3, 20_011, false)]
    [InlineData(30, 20_011, true)]
    public void Read_SeveralShotAxesOfManySlabs_GivesShotsInNumpysOrder(int rounds, int shots, bool fortran)
    {
        var values = Noise(rounds * shots * 5);
        var expected = Enumerable.Range(0, values.Length)
            .Select(i => values[fortran ? (i / 5 / shots) + (rounds * ((i / 5 % shots) + (shots * (i % 5)))) : i]);
        var path = scratch.Write(NpyBytes([rounds, shots, 5], values, fortran));
        Assert.True(expected.SequenceEqual(ReadAll(path, Single, axes: "shot,shot,time")));
    }

    [Theory]
    [InlineData("I", "Q", null)]
    [InlineData("real", "imag", null)]
    [InlineData("run/adc_Re", "run/adc_Im", null)]
    [InlineData("I1/value", "Q1/value", null)]
    [InlineData("dataI", "dataQ", null)]
    [InlineData("Idata", "Qdata", null)]
    [InlineData("run/i", "run/q", "/run")]
    [InlineData("adc1", "adc2", "adc1, adc2")]
    [InlineData("adc9", "adc10", "adc*")]
    [InlineData("adc_re", "adc_im", "adc*")]
    [InlineData("adc1", "adc2", "adc[12]")]
    [InlineData("adc1", "adc2", "adc?[:3,:]")]
    [InlineData("x [V]", "y [V]", "x [V],y [V][:]")]
    public void Read_SeparateArrays_AreTheColumns(string i, string q, string? dataset)
    {
        var file = new MemoryFile().With(q, [3, 5], Q).With("reference", [3, 5], Noise(15, seed: 3)).With(i, [3, 5], I);
        Assert.Equal(Rows(I, Q), file.ReadAll(Heterodyne, dataset));
    }

    [Fact]
    public void Read_PatternOverTwoPairs_KeepsEachPairTogether()
    {
        var file = new MemoryFile().With("I1", [3, 5], I).With("I2", [3, 5], Q).With("Q1", [3, 5], Noise(15, seed: 3))
            .With("Q2", [3, 5], Noise(15, seed: 4));
        Assert.Equal(file.ReadAll(new(4, 5), "I1,Q1,I2,Q2"), file.ReadAll(new(4, 5), "*"));
    }

    [Fact]
    public void Read_ListOfArrays_FollowsTheOrderGiven() =>
        Assert.Equal(Rows(Q, I), new MemoryFile().With("I", [3, 5], I).With("Q", [3, 5], Q).ReadAll(Heterodyne, "Q,I"));

    [Fact]
    public void Read_ArraysOfTwoChannels_InterleavesIAndQButNotOthers()
    {
        var shape = new RecordShape(4, 5) { ColumnNames = ["a.I", "a.Q", "b.I", "b.Q"] };
        double[] third = Noise(15, seed: 3), fourth = Noise(15, seed: 4);
        var file = new MemoryFile()
            .With("I", [3, 2, 5], Rows(I, third)).With("Q", [3, 2, 5], Rows(Q, fourth))
            .With("a", [3, 2, 5], Rows(I, Q)).With("b", [3, 2, 5], Rows(third, fourth));
        Assert.Equal(Rows(I, Q, third, fourth), file.ReadAll(shape));
        Assert.Equal(Rows(I, Q, third, fourth), file.ReadAll(shape, "a,b"));
    }

    [Fact]
    public void Read_ComplexAndRealArray_GiveThreeColumns()
    {
        var file = new MemoryFile().With("x", [3, 5], Q)
            .With(new ArrayInfo("z", [3, 5], "<c16"), [.. I.Zip(Q).SelectMany(z => new[] { z.First, z.Second })]);
        Assert.Equal(Rows(Q, I, Q), file.ReadAll(new RecordShape(3, 5) { ColumnNames = ["x", "z.I", "z.Q"] }, "x,z"));
    }

    [Fact]
    public void Read_PairBesideOtherCandidates_IsNeverPassedOverForItsMean()
    {
        MemoryFile Pair() => new MemoryFile().With("I", [3, 5], I).With("Q", [3, 5], Q);
        Assert.Contains("--dataset, as in --dataset I,Q", Pair().With("mean", [2, 5], Noise(10)).Refusal(Heterodyne));
        Assert.Contains("I_avg", Pair().With("I_avg", [5], Noise(5)).With("Q_avg", [5], Noise(5)).Refusal(Heterodyne));
        Assert.Equal(Noise(30), Pair().With("both", [3, 2, 5], Noise(30)).ReadAll(Heterodyne));
        Assert.Contains("more than one array", Pair().Refusal(Single));
    }

    [Fact]
    public void Read_ArraysThatAreNoPairOrDiffer_AreRefusedWithTheOption()
    {
        var file = new MemoryFile().With("x", [3, 5], I).With("y", [4, 5], Noise(20));
        Assert.Contains("as in --dataset x,y", file.Refusal(Heterodyne));
        Assert.Contains("\"x[:3]\"", file.Refusal(Heterodyne, "x,y"));
    }

    [Fact]
    public void Read_ArraysOfDifferentTypes_KeepsEachOnesRange()
    {
        short[] counts = [4, -1, 7, 3, short.MaxValue, 2];
        var path = scratch.Zip(
            ("I", NpyBytes([2, 3], [40_000, 1, 0.5, 3, 2, 9])),
            ("Q", NpyBytes("<i2", [2, 3], MemoryMarshal.AsBytes(counts.AsSpan()))));
        using var reader = ShotReader.Open(path, new RecordShape(2, 3));
        var clipped = new bool[2];
        reader.Read(new double[12], clipped);
        Assert.Equal([false, true], clipped);
        Assert.Equal(StoredType.Float64, reader.SampleType);
    }

    [Theory]
    [InlineData("x[0]")]
    [InlineData("x,y")]
    [InlineData("x*")]
    public void Read_ExactName_WinsOverIndexListAndPattern(string name)
    {
        var file = new MemoryFile().With("x", [3, 5], I).With("y", [3, 5], I).With(name, [3, 5], Q);
        Assert.Equal(Q, file.ReadAll(Single, name));
        Assert.Equal(Q[5..], file.ReadAll(Single, name + "[1:]"));
    }

    [Fact]
    public void Read_UnnamedArray_AnswersToAnyNameOrList()
    {
        var path = scratch.Write(NpyBytes([3, 2, 5], Rows(I, Q)));
        Assert.Equal(Rows(I, Q), ReadAll(path, Heterodyne, "I,Q"));
        Assert.Equal(Rows(Q, I), ReadAll(path, Heterodyne, "x[:,1],[:,0]"));
        Assert.Contains("--columns is for text tables", Refusal(path, Heterodyne, columns: "1,2"));
    }

    [Theory]
    [InlineData("structured.npy", null)]
    [InlineData("structured.npy", "σ_I,σ_Q")]
    [InlineData("structured.npz", "single")]
    [InlineData("structured.npz", "single[:3]")]
    [InlineData("structured.npz", "padded")]
    [InlineData("structured.npz", "padded/I,padded/Q")]
    [InlineData("structured.npz", "fortran")]
    [InlineData("structured.npz", "traces/it's_µV")]
    [InlineData("structured.npz", "timed")]
    [InlineData("structured.npz", "timed/z/real,timed/z/imag[:3]")]
    [InlineData("types.npz", "big-iq-c16/I,big-iq-c16/Q")]
    [InlineData("latest.h5", "complex-big/re,complex-big/im")]
    [InlineData("structured.npz", "nested/adc")]
    public void Read_StructuredArray_GivesItsFields(string file, string? dataset) =>
        Assert.Equal(FixtureValues, ReadAll(Fixture(file), Heterodyne, dataset));

    [Theory]
    [InlineData("slow", "\"slow/t\" steps by 0.2")]
    [InlineData("pickled", "pickled Python objects")]
    [InlineData("padded/note", "text")]
    public void Read_UnusableField_NamesTheCause(string dataset, string cause) =>
        Assert.Contains(cause, Refusal(Fixture("structured.npz"), Heterodyne, dataset));

    [Theory]
    [InlineData("part-*.npy", "part-1.npy part-2.npy part-10.npy")]
    [InlineData("part-?.npy", "part-1.npy part-2.npy")]
    [InlineData("part-[!1].npy", "part-2.npy")]
    [InlineData("part-[0-1]*", "part-1.npy part-10.npy")]
    [InlineData("a[1].npy", "a[1].npy")]
    [InlineData("day*/x.npy", "day1/x.npy day[2]/x.npy")]
    [InlineData("day[2]/*", "day[2]/x.npy")]
    [InlineData("**/x.npy", "day1/deep/x.npy day1/x.npy day[2]/x.npy")]
    [InlineData("*1.npy", "a1.npy part-1.npy")]
    [InlineData("absent.npy", "absent.npy")]
    public void Expand_Pattern_GivesTheFilesInTheOrderOfTheirNumbers(string pattern, string expected)
    {
        const string Files =
            "part-10.npy part-2.npy part-1.npy .part-1.npy a1.npy a[1].npy day1/x.npy day1/deep/x.npy day[2]/x.npy part-3.npy/y";
        foreach (var file in Files.Split(' ').Select(name => new FileInfo(Path.Combine(scratch.Folder, name))))
        {
            file.Directory!.Create();
            file.Create().Dispose();
        }

        var found = FilePattern.Expand(Path.Combine(scratch.Folder, pattern));
        Assert.Equal(expected.Split(' '), found.Select(path => Path.GetRelativePath(scratch.Folder, path).Replace('\\', '/')));
    }

    [Theory]
    [InlineData("*.h5", "none matches")]
    [InlineData("[z-a]", "not a valid pattern")]
    public void Expand_PatternWithoutFiles_IsRefused(string pattern, string cause) => Assert.Contains(
        cause, Assert.Throws<RecordFileException>(() => FilePattern.Expand(Path.Combine(scratch.Folder, pattern))).Message);

    /// <summary>Three shots of these columns.</summary>
    private static double[] Rows(params double[][] columns) =>
        [.. Enumerable.Range(0, 3).SelectMany(shot => columns.SelectMany(column => column.Skip(5 * shot).Take(5)))];
}
