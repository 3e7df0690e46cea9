using System.Globalization;
using System.Text.Json;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

/// <summary>The rules that the Python client is held to as well: see tests/vectors/README.md.</summary>
public sealed class LayoutVectorTests
{
    private static readonly string[] RowOrder = ["shot", "column", "iq", "part", "time"];

    private sealed record Stacked(int Across, int Along, double Step, bool Last, int? Bad);

    private sealed record Vector(
        long[] Shape, bool Complex, string Columns, int? Samples, string? Axes, string? Names, Stacked? Times, string? Read,
        string? Refused);

    public static TheoryData<string> Vectors => [.. JsonDocument
        .Parse(File.ReadAllText(Path.Combine(Repository.Root, "tests", "vectors", "layouts.json")))
        .RootElement.EnumerateArray().Select(vector => vector.GetRawText())];

    [Theory]
    [MemberData(nameof(Vectors))]
    public void Read_SharedVector_GivesItsShotsOrItsRefusal(string json)
    {
        var vector = JsonSerializer.Deserialize<Vector>(json, JsonSerializerOptions.Web)!;
        var columns = vector.Columns.Split(',');
        var shape = new RecordShape(columns.Length, vector.Samples ?? 5) { ColumnNames = columns, Dt = 0.1 };
        var numbers = Noise(Indices(vector.Shape).Count() * (vector.Complex ? 2 : 1));
        foreach (var fortran in new[] { false, true })
        {
            using var file = Store(vector, numbers, fortran);
            if (vector.Refused is not null)
            {
                Assert.Contains(vector.Refused, file.Refusal(shape, axes: vector.Axes));
            }
            else
            {
                Assert.Equal(Meant(numbers, vector.Read!), file.ReadAll(shape, axes: vector.Axes));
            }
        }
    }

    private static MemoryFile Store(Vector vector, double[] numbers, bool fortran)
    {
        var parts = vector.Complex ? 2 : 1;
        var times = vector.Times;
        long[] shape = [.. vector.Shape.Select((length, axis) => axis == times?.Across ? length + 1 : length)];
        var elements = new Queue<double[]>(numbers.Chunk(parts));
        var stored = Indices(shape).Select(index => (index, element: Element(index))).ToList();
        var ordered = fortran ? stored.OrderBy(each => Position(each.index.Reverse(), shape.Reverse())).ToList() : stored;
        var array = new ArrayInfo("", shape, vector.Complex ? "<c16" : "<f8")
        {
            FortranOrder = fortran,
            AxisNames = vector.Names?.Split(',') ?? [],
        };
        return new MemoryFile().With(array, [.. ordered.SelectMany(each => each.element)]);

        double[] Element(long[] index) => times is not null && index[times.Across] == (times.Last ? shape[times.Across] - 1 : 0)
            ? [index[times.Along] == times.Bad ? -7 : index[times.Along] * times.Step, .. new double[parts - 1]]
            : elements.Dequeue();
    }

    private static double[] Meant(double[] numbers, string read)
    {
        var axes = read.Split(' ').Select(axis => axis.Split('=')).ToList();
        long[] lengths = [.. axes.Select(axis => long.Parse(axis[1], CultureInfo.InvariantCulture))];
        var order = Enumerable.Range(0, axes.Count).OrderBy(axis => Array.IndexOf(RowOrder, axes[axis][0])).ToList();
        return
        [
            .. Indices(lengths).Zip(numbers)
                .OrderBy(each => Position(order.Select(axis => each.First[axis]), order.Select(axis => lengths[axis])))
                .Select(each => each.Second),
        ];
    }

    private static long Position(IEnumerable<long> index, IEnumerable<long> shape) =>
        index.Zip(shape).Aggregate(0L, (position, axis) => (position * axis.Second) + axis.First);

    private static IEnumerable<long[]> Indices(long[] shape) => shape.Length == 0 ? [[]] :
        Enumerable.Range(0, (int)shape[0]).SelectMany(first => Indices(shape[1..]).Select(rest => (long[])[first, .. rest]));
}
