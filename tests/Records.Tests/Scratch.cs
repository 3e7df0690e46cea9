using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;

namespace OnlineSme.Records.Tests;

/// <summary>A temporary folder for one test, and ways to fill and read it.</summary>
internal sealed class Scratch : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("records-");
    private int files;

    /// <summary>What every readable array of the fixtures holds.</summary>
    public static double[] FixtureValues { get; } = [.. Enumerable.Range(-7, 30).Select(i => (double)i)];

    public static RecordShape FixtureShape { get; } = new(2, 5);

    public static string Fixture(string name) => Path.Combine(Repository.Root, "tests", "Records.Tests", "Fixtures", name);

    /// <summary>Reads in blocks that do not divide the slabs.</summary>
    public static double[] ReadAll(
        string path, RecordShape shape, string? dataset = null, string? axes = null, string? columns = null)
    {
        using var reader = ShotReader.Open(path, shape, dataset, axes, columns);
        var values = new List<double>();
        var block = new double[7 * shape.ShotLength];
        for (int count; (count = reader.Read(block)) > 0;)
        {
            values.AddRange(block.AsSpan(0, count * shape.ShotLength));
        }

        Assert.Equal(reader.Rows * shape.ShotLength, values.Count);
        return [.. values];
    }

    public static string Refusal(
        string path, RecordShape shape, string? dataset = null, string? axes = null, string? columns = null)
    {
        var message = Assert.Throws<RecordFileException>(() => ReadAll(path, shape, dataset, axes, columns)).Message;
        Assert.StartsWith(path, message, StringComparison.Ordinal);
        return message;
    }

    public static byte[] NpyBytes(string type, long[] shape, ReadOnlySpan<byte> data, bool fortran = false)
    {
        var text = $"{{'descr': '{type}', 'fortran_order': {fortran}, "
            + $"'shape': ({string.Concat(shape.Select(n => $"{n}, "))}), }}\n";
        return [0x93, .. "NUMPY"u8, 1, 0, (byte)text.Length, 0, .. Encoding.ASCII.GetBytes(text), .. data];
    }

    public static byte[] NpyBytes(long[] shape, double[] values, bool fortran = false) =>
        NpyBytes("<f8", shape, MemoryMarshal.AsBytes(values.AsSpan()), fortran);

    /// <summary>Numbers that are neither even nor sorted, and that print exactly.</summary>
    public static double[] Noise(int count, int seed = 1)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => random.Next(-30000, 30000) / 10000.0)];
    }

    public string Folder => folder.FullName;

    public string NewPath() => Path.Combine(folder.FullName, $"file{files++}");

    public string Write(byte[] bytes)
    {
        var path = NewPath();
        File.WriteAllBytes(path, bytes);
        return path;
    }

    public string Write(string text) => Write(Encoding.UTF8.GetBytes(text));

    public string Zip(params (string Name, byte[] Content)[] members) => Zip(CompressionLevel.Fastest, members);

    public string Zip(CompressionLevel level, params (string Name, byte[] Content)[] members)
    {
        var path = NewPath();
        using var archive = ZipFile.Open(path, ZipArchiveMode.Create);
        foreach (var (name, content) in members)
        {
            using var stream = archive.CreateEntry(name + ".npy", level).Open();
            stream.Write(content);
        }

        return path;
    }

    public void Dispose() => folder.Delete(recursive: true);
}
