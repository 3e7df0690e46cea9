using System.Runtime.InteropServices;
using System.Text.Json;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Tests.Hdf5;

/// <summary>What <c>reference.py</c> found in a file.</summary>
internal sealed class Reference(string stem)
{
    private readonly Entry[] entries =
        JsonSerializer.Deserialize<Entry[]>(File.ReadAllText(stem + ".json"), JsonSerializerOptions.Web)!;

    private readonly double[] numbers = MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(stem + ".bin")).ToArray();

    public int Readable => entries.Count(entry => entry.Refusal is null);

    public int Refused => entries.Length - Readable;

    public static double[] ReadWhole(ArraySource source) => Read(source, new long[source.Shape.Count], [.. source.Shape]);

    /// <summary>The file must have exactly these arrays, and refuse only those that it is expected to.</summary>
    public void Check(string path, Random random)
    {
        using var file = RecordFile.Open(File.OpenRead(path));
        Assert.Equal(
            entries.Select(entry => entry.Name).Order(StringComparer.Ordinal),
            file.Arrays.Select(array => array.Name).Order(StringComparer.Ordinal));
        var arrays = file.Arrays.ToDictionary(array => array.Name);
        var offset = 0;
        Assert.All(entries, entry =>
        {
            var array = arrays[entry.Name];
            if (entry.Refusal is { } cause)
            {
                var refusal = array.Unsupported
                    ?? Assert.Throws<InvalidDataException>(() => ReadWhole(file.OpenArray(array))).Message;
                Assert.Contains(cause, refusal, StringComparison.Ordinal);
                return;
            }

            var expected = numbers[offset..(offset += entry.Count)];
            Assert.Null(array.Unsupported);
            Assert.Equal(entry.Shape, array.Shape);
            Assert.Equal(entry.Type ?? array.DataType, array.DataType);
            CheckValues(file.OpenArray(array), expected, entry.Tolerance, random);
            CheckAxes(entry, array);
        });
    }

    private static double[] Read(ArraySource source, long[] start, long[] count)
    {
        var values = new double[count.Aggregate((long)source.Element.Parts, (product, length) => product * length)];
        source.Read(start, count, values);
        return values;
    }

    private static void CheckValues(ArraySource source, double[] expected, double tolerance, Random random)
    {
        bool Agree(double a, double b) => a.Equals(b) || Math.Abs(a - b) <= tolerance * Math.Max(1, Math.Abs(a));
        Assert.Equal(expected, ReadWhole(source), Agree);
        for (var round = 0; round < 3 && expected.Length > 2; round++)
        {
            long[] start = [.. source.Shape.Select(length => random.NextInt64(length))];
            long[] count = [.. source.Shape.Select((length, axis) => 1 + random.NextInt64(length - start[axis]))];
            bool IsInside(long index)
            {
                for (var axis = start.Length - 1; axis >= 0; index /= source.Shape[axis--])
                {
                    var along = (index % source.Shape[axis]) - start[axis];
                    if (along < 0 || along >= count[axis])
                    {
                        return false;
                    }
                }

                return true;
            }

            Assert.Equal(expected.Where((_, i) => IsInside(i / source.Element.Parts)), Read(source, start, count), Agree);
        }
    }

    private void CheckAxes(Entry entry, ArrayInfo array)
    {
        Assert.Equal(entry.Unit is null ? null : Wording.Printable(entry.Unit), array.Unit);
        foreach (var (axis, label) in entry.Labels.Index())
        {
            var coordinate = array.Coordinates.ElementAtOrDefault(axis);
            if (entry.Scales is null)
            {
                Assert.Equal(entry.Coordinates![axis], coordinate);
            }
            else if (coordinate is not null || Array.Exists(entries, other => other.Address == (entry.Scales[axis] ?? -1)))
            {
                Assert.Equal(entry.Scales[axis], Assert.Single(entries, other => other.Name == coordinate).Address);
            }

            if (label is not null)
            {
                Assert.Equal(label, array.AxisNames.ElementAtOrDefault(axis));
            }
        }
    }

    private sealed record Entry(
        string Name, string? Refusal, long[] Shape, string? Type, string? Unit, int Count, double Tolerance, long Address,
        string?[] Labels, long?[]? Scales, string?[]? Coordinates);
}
