using OnlineSme.Records.Hdf5.Structures;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests.Hdf5;

/// <summary>The files of <c>cases.py</c>, written once.</summary>
public sealed class CaseFiles : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("hdf5-");

    public CaseFiles()
    {
        if (Python.Missing is null)
        {
            Python.Run("cases.py", folder.FullName);
        }
    }

    public string this[string name] => Path.Combine(folder.FullName, name);

    public void Dispose() => folder.Delete(recursive: true);
}

/// <summary>Each way in which an HDF5 or netCDF file could be misread.</summary>
public sealed class FaultTests(CaseFiles files) : IClassFixture<CaseFiles>
{
    private static readonly double[] LastShotMissing = [.. FixtureValues[..20], .. Enumerable.Repeat(double.NaN, 10)];

    [PythonTheory]
    [InlineData("run/t_µs")]
    [InlineData("run/records")]
    public void Read_GroupConvertedByAGreekName_IgnoresItsStaleTable(string name) => AssertShots("names", name);

    [PythonFact]
    public void Read_OddNames_AreKeptApart()
    {
        AssertShots("names", @"run/a\x09b");
        AssertShots("names", @"run/latin \xb5");
        AssertShots("names", "run/" + new string('n', 301));
        AssertRefused("names", @"run/twin\x0a", "two members");
    }

    [PythonTheory]
    [InlineData("external", "a link to another file; read \"/records\" from \"yesterday.h5\"")]
    [InlineData("through", "a link to another file")]
    [InlineData("loop", "a link to \"/loop\", which cannot be opened")]
    public void Read_LinkThatLeavesTheFileOrCircles_IsRefused(string name, string cause) => AssertRefused("links", name, cause);

    [PythonTheory]
    [InlineData("run/soft")]
    [InlineData("run/relative")]
    public void Read_SoftLink_GivesItsTarget(string name) => AssertShots("links", name);

    [PythonTheory]
    [InlineData("bad header", "damaged or unfinished, in an object's header")]
    [InlineData("bad group", "damaged or unfinished, in a group")]
    [InlineData("future layout", "layout version 6")]
    [InlineData("twelve bits", "unusual format")]
    [InlineData("odd bias", "unusual format")]
    [InlineData("cut", "cut short")]
    public void Read_UnreadableObject_DoesNotSpoilItsNeighbour(string name, string cause)
    {
        AssertRefused("neighbours", name, cause);
        AssertShots("neighbours", "sound");
    }

    [PythonFact]
    public void Read_UnfilteredEdgeChunks_IsRefused() => AssertRefused("edges", "unfiltered edges", "edge chunks");

    [PythonTheory]
    [InlineData("gzip", "cannot be unpacked")]
    [InlineData("gzip without its sum", "cannot be unpacked")]
    [InlineData("fletcher", "fails its checksum")]
    public void Read_ChunkWithAFlippedBit_IsRefused(string name, string cause)
    {
        AssertShots("chunks", name);
        Assert.Contains(cause, Refusal(files["chunks"], FixtureShape, "bad " + name), StringComparison.Ordinal);
    }

    [PythonTheory]
    [InlineData("run/I/value")]
    [InlineData("run/buffered/value")]
    [InlineData("run/wide/value")]
    [InlineData("run/table/value")]
    public void Read_MemberOfACompound_GivesItsValuesAlone(string name) => AssertShots("compounds", name);

    [PythonFact]
    public void Read_TextMemberOfACompound_IsRefused() => AssertRefused("compounds", "run/I/note", "text");

    [Theory]
    [InlineData("contiguous")]
    [InlineData("unfiltered")]
    [InlineData("single")]
    [InlineData("fixed")]
    [InlineData("extensible")]
    [InlineData("tree")]
    [InlineData("compound/value")]
    public void Read_LayoutsOfHdf5Version2_GiveTheShots(string name) =>
        Assert.Equal(FixtureValues, ReadAll(Fixture("hdf5-2.h5"), FixtureShape, name));

    [PythonFact]
    public void Read_NativeComplexType_IsReadOnlyInRectangularForm()
    {
        AssertShots("native_complex", "rectangular");
        AssertRefused("native_complex", "polar", "polar form");
    }

    [PythonFact]
    public void Read_MatlabFile_DoesNotTakeTextOrAShapeForNumbers()
    {
        AssertShots("matlab", "traces");
        AssertRefused("matlab", "note", "text");
        AssertRefused("matlab", "nothing", "empty");
    }

    [PythonTheory]
    [InlineData("packed")]
    [InlineData("unsigned")]
    public void Read_PackedVariable_IsUnpacked(string name) => AssertShots("netcdf", name);

    [PythonTheory]
    [InlineData("filled")]
    [InlineData("signed")]
    [InlineData("missing")]
    [InlineData("default fill")]
    [InlineData("default counts")]
    [InlineData("no chunk")]
    public void Read_FillValues_AreNaN(string name) =>
        Assert.Equal(LastShotMissing, ReadAll(files["netcdf"], FixtureShape, name));

    [PythonFact]
    public void Open_CountsWithNothingMissing_StayIntegers()
    {
        using var file = RecordFile.Open(File.OpenRead(files["netcdf"]));
        Assert.Equal(StoredType.Int16, file.OpenArray(Find("netcdf", "counts")).Element.Stored);
    }

    [PythonFact]
    public void Open_PackedCounts_KeepTheEndsAtWhichTheyClip()
    {
        using var file = RecordFile.Open(File.OpenRead(files["netcdf"]));
        var element = file.OpenArray(Find("netcdf", "packed")).Element;
        Assert.Equal((element.Packing!.Count(8202), element.Packing.Count(-8181.75)), element.Range);
    }

    [PythonFact]
    public void Read_ScaleThatIsNoNumber_IsRefused() => AssertRefused("netcdf", "worded scale", "scale_factor");

    [PythonFact]
    public void Read_ScaleInAPlainHdf5File_IsLeftWithANote()
    {
        AssertShots("plain_scale", "counts");
        Assert.Contains("Did not apply", Assert.Single(Find("plain_scale", "counts").Notes), StringComparison.Ordinal);
    }

    [PythonFact]
    public void Inspect_NetCdfDimensions_NameTheAxesAndAreNoArraysWithoutValues()
    {
        Assert.DoesNotContain(RecordFile.Inspect(files["netcdf"]), array => array.Name is "shot" or "column");
        Assert.Equal(["shot", "column", "time"], Find("netcdf", "packed").AxisNames);
        Assert.Equal(["wait", null, "time"], Find("netcdf", "packed").Coordinates);
        Assert.Equal([null, null, "time"], Find("netcdf", "counts").Coordinates);
        Assert.Equal("µs", Find("netcdf", "time").Unit);
    }

    // The values are from the self-test of the hash's reference implementation.
    [Fact]
    public void Hash_PublishedVectors_Match()
    {
        Assert.Equal(0xDEADBEEF, Lookup3.Hash([]));
        Assert.Equal(0x17770551u, Lookup3.Hash("Four score and seven years ago"u8));
    }

    private ArrayInfo Find(string file, string name) =>
        Assert.Single(RecordFile.Inspect(files[file]), array => array.Name == name);

    private void AssertShots(string file, string name) => Assert.Equal(FixtureValues, ReadAll(files[file], FixtureShape, name));

    private void AssertRefused(string file, string name, string cause)
    {
        var refusal = Refusal(files[file], FixtureShape, name);
        Assert.Contains(name, refusal, StringComparison.Ordinal);
        Assert.Contains(cause, refusal, StringComparison.Ordinal);
    }
}
