using System.Runtime.InteropServices;
using OnlineSme.Records.Arrays;
using OnlineSme.Records.Layout;

namespace OnlineSme.Records.Tests;

/// <summary>Arrays with whatever names, coordinates and units a format may give them.</summary>
internal sealed class MemoryFile : RecordFile
{
    private readonly List<ArrayInfo> arrays = [];
    private readonly Dictionary<string, double[]> contents = [];

    public override IReadOnlyList<ArrayInfo> Arrays => arrays;

    public List<string> Notes { get; } = [];

    public MemoryFile With(string name, long[] shape, double[] values) => With(new ArrayInfo(name, shape, "<f8"), values);

    public MemoryFile With(ArrayInfo array, double[] values)
    {
        arrays.Add(array);
        contents[array.Name] = values;
        return this;
    }

    public double[] ReadAll(RecordShape shape, string? dataset = null, string? axes = null)
    {
        var opened = ShotArray.Open(this, shape, dataset, AxisOrder.Parse(axes), Notes);
        var rows = new double[opened[0].Shots * shape.ShotLength];
        for (var shot = 0; shot < opened[0].Shots; shot++)
        {
            opened.ForEach(array => array.Read(shot, rows.AsSpan(shot * shape.ShotLength, shape.ShotLength)));
        }

        return rows;
    }

    public string Refusal(RecordShape shape, string? dataset = null, string? axes = null) =>
        Assert.Throws<InvalidDataException>(() => ReadAll(shape, dataset, axes)).Message;

    public override ArraySource OpenArray(ArrayInfo array) => new StreamArray(
        new MemoryStream(MemoryMarshal.AsBytes(contents[array.Name].AsSpan()).ToArray()), 0, array.Shape,
        ElementType.Parse(array.DataType)!, array.FortranOrder);

    public override void Dispose()
    {
    }
}
