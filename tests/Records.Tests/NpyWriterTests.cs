using System.Text;

namespace OnlineSme.Records.Tests;

public sealed class NpyWriterTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("Float64", new[] { -1.75, 2.5, 1e5 })]
    [InlineData("Float32", new[] { -1.75, 2.5, 1e5 })]
    [InlineData("Int16", new[] { -2, 2, 32767.0 })]
    [InlineData("UInt16", new[] { 0, 2, 65535.0 })]
    [InlineData("Int32", new[] { -2, 2, 1e5 })]
    public void Write_EachType_RoundsAndSaturates(string type, double[] expected)
    {
        var path = scratch.NewPath();
        using (var writer = NpyWriter.Create(path, Enum.Parse<StoredType>(type), [3]))
        {
            writer.Write([-1.75, 2.5, 1e5]);
        }

        Assert.Equal(expected, Scratch.ReadAll(path, new RecordShape(1, 3)));
    }

    [Fact]
    public void Flush_WhileWriting_LeavesAValidFile()
    {
        var path = scratch.NewPath();
        using var writer = NpyWriter.Create(path, StoredType.Float32, [2, 5]);
        Assert.Empty(Scratch.ReadAll(path, Scratch.FixtureShape));
        for (var rows = 1; rows <= 3; rows++)
        {
            writer.Write(Scratch.FixtureValues.AsSpan((rows - 1) * 10, 10));
            writer.Flush();
            Assert.Equal(
                Scratch.FixtureValues[..(rows * 10)], Scratch.ReadAll(path, Scratch.FixtureShape, axes: "shot,column,time"));
        }

        writer.Dispose();
        var bytes = File.ReadAllBytes(path);
        Assert.Equal(writer.Length, bytes.Length);
        Assert.Equal(
            "\u0093NUMPY\u0001\0v\0{'descr': '<f4', 'fortran_order': False, 'shape': (3, 2, 5), }".PadRight(127) + "\n",
            Encoding.Latin1.GetString(bytes, 0, 128));
    }

    [Fact]
    public void Create_ExistingFile_IsKeptUnlessOverwriteIsAsked()
    {
        var path = scratch.Write("precious");
        Assert.Contains(
            "exists", Assert.Throws<RecordFileException>(() => NpyWriter.Create(path, StoredType.Int16, [3])).Message);
        Assert.Equal("precious", File.ReadAllText(path));
        NpyWriter.Create(path, StoredType.Int16, [3], overwrite: true).Dispose();
        Assert.Equal("0x3", RecordFile.Inspect(path)[0].ShapeText);
    }
}
