using OnlineSme.Models;
using OnlineSme.Records;

namespace OnlineSme.Cli.Tests;

/// <summary>A temporary folder.</summary>
internal sealed class Scratch : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("sme-test-");

    public string Folder => folder.FullName;

    public string this[string name] => Path.Combine(Folder, name);

    /// <summary>All the rows of a file, as [row, column, sample].</summary>
    public static double[] ReadRows(string path, int columns, int samples) =>
        ReadRows(path, new RecordShape(columns, samples), "shot,column,time");

    public static double[] ReadRows(string path, Model model) => ReadRows(path, RecordShape.Of(model), axes: null);

    public string Text(string name, string text)
    {
        File.WriteAllText(this[name], text);
        return this[name];
    }

    public string Rows(string name, ReadOnlySpan<double> rows, int samples)
    {
        using var writer = NpyWriter.Create(this[name], StoredType.Float64, [1, samples]);
        writer.Write(rows);
        return this[name];
    }

    public void Dispose() => folder.Delete(recursive: true);

    private static double[] ReadRows(string path, RecordShape shape, string? axes)
    {
        using var reader = ShotReader.Open(path, shape, axes: axes);
        var rows = new double[reader.Rows * shape.ShotLength];
        Assert.Equal(reader.Rows, reader.Read(rows));
        return rows;
    }
}
