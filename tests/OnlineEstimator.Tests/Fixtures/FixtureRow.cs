using System.Runtime.InteropServices;
using OnlineSme.Models;

namespace OnlineSme.Tests.Fixtures;

/// <summary>A row that is kept beside a fixture, so that a change to the simulator leaves the fixture right.</summary>
/// <remarks>In a file, each row is float32 numbers: the setting, the averages, 1 if clipped, and the samples.</remarks>
internal sealed record FixtureRow(int Setting, int Averages, bool Clipped, double[] Samples)
{
    private const int Labels = 3;

    public static FixtureRow[] Read(string file, Model model) =>
    [
        .. MemoryMarshal.Cast<byte, float>(File.ReadAllBytes(file)).ToArray().Chunk(Labels + model.ShotLength).Select(
            row => new FixtureRow((int)row[0], (int)row[1], row[2] == 1, Array.ConvertAll(row[Labels..], y => (double)y))),
    ];

    public static void Write(string file, IEnumerable<FixtureRow> rows)
    {
        float[] numbers = [.. rows.SelectMany(row => row.Numbers()).Select(number => (float)number)];
        File.WriteAllBytes(file, MemoryMarshal.AsBytes(numbers.AsSpan()));
    }

    private double[] Numbers() => [Setting, Averages, Clipped ? 1 : 0, .. Samples];
}
