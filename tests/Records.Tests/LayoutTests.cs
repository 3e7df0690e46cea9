using System.Runtime.InteropServices;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

public sealed class LayoutTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    // s: shot, c: column or operator, q: I and Q, t: time, 1: an axis of size 1.
    [Theory]
    [InlineData("sct", 3, null)]
    [InlineData("stc", 3, null)]
    [InlineData("cst", 3, null)]
    [InlineData("cts", 3, null)]
    [InlineData("tsc", 3, null)]
    [InlineData("tcs", 3, null)]
    [InlineData("s1t", 1, null)]
    [InlineData("1ts1", 1, null)]
    [InlineData("scqt", 2, null)]
    [InlineData("scqt", 4, null)]
    [InlineData("stcq", 6, null)]
    [InlineData("stcq", 4, "shot,time,column")]
    [InlineData("stcq", 4, "shot, time, column, column")]
    [InlineData("sqct", 4, "shot,iq,column,time")]
    [InlineData("s1tc", 3, "Shot,Time,Column")]
    [InlineData("st", 1, "shot,column,time")]
    public void Read_AnyOrderOfAxes_GivesColumnsThenSamples(string order, int columns, string? axes)
    {
        // More than one slab, when the shots are in order.
        const int Shots = 3001, Samples = 23;
        var quadratures = order.Contains('q') ? 2 : 1;
        var shape = order
            .Select(a => a switch { 's' => Shots, 't' => Samples, 'c' => columns / quadratures, 'q' => 2, _ => 1L }).ToArray();
        var expected = Noise(Shots * columns * Samples);
        foreach (var fortran in new[] { false, true })
        {
            var stored = new double[expected.Length];
            for (var i = 0; i < expected.Length; i++)
            {
                var (shot, column, time) = (i / Samples / columns, i / Samples % columns, i % Samples);
                var position = 0L;
                for (var k = 0; k < order.Length; k++)
                {
                    var axis = fortran ? order.Length - 1 - k : k;
                    var index =
                        order[axis] switch { 's' => shot, 't' => time, 'c' => column / quadratures, 'q' => column % 2, _ => 0 };
                    position = (position * shape[axis]) + index;
                }

                stored[position] = expected[i];
            }

            var path = scratch.Write(NpyBytes(shape, stored, fortran));
            Assert.True(expected.SequenceEqual(ReadAll(path, new RecordShape(columns, Samples), axes: axes)));
        }
    }

    [Theory]
    [InlineData(new long[] { 5, 5 }, 1, null, "--axes shot,time (5 shots) or --axes time,shot (5 shots)")]
    [InlineData(new long[] { 2, 2, 5 }, 2, null, "--axes shot,column,time (2 shots) or --axes column,shot,time (2 shots)")]
    [InlineData(new long[] { 3, 10 }, 2, null, "If it is laid out so, give --axes shot,column,time (3 shots) or")]
    [InlineData(new long[] { 3, 6 }, 1, null, "No axis has length 5")]
    [InlineData(new long[] { 3, 5 }, 2, null, "2 columns of 5 samples")]
    [InlineData(new long[] { 3, 2, 5 }, 1, null, "channels")]
    [InlineData(new long[] { 3, 2, 5 }, 2, "shot,time,column", "give --axes shot,column,time")]
    [InlineData(new long[] { 1, 2, 5 }, 1, "shot,column,time", "does not fit")]
    [InlineData(new long[] { 3, 5 }, 1, "shot,tim", "not \"tim\"")]
    [InlineData(new long[] { 3, 5 }, 1, "time,time", "twice")]
    public void Open_NoReadingOrSeveral_IsRefusedWithAHint(long[] shape, int columns, string? axes, string hint)
    {
        var path = scratch.Write(NpyBytes(shape, Noise((int)shape.Aggregate((a, b) => a * b))));
        Assert.Contains(hint, Refusal(path, new RecordShape(columns, 5), axes: axes), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(new long[] { 5 }, 1, null)]
    [InlineData(new long[] { 2, 5 }, 2, null)]
    [InlineData(new long[] { 5, 5 }, 1, "shot,time")]
    [InlineData(new long[] { 3, 10 }, 2, "shot,column,time")]
    [InlineData(new long[] { 30 }, 2, "shot,column,time")]
    [InlineData(new long[] { 0, 2, 5 }, 2, null)]
    public void Read_SingleFlatOrEmpty_GivesTheValuesInOrder(long[] shape, int columns, string? axes)
    {
        var values = Noise((int)shape.Aggregate((a, b) => a * b));
        Assert.Equal(values, ReadAll(scratch.Write(NpyBytes(shape, values)), new RecordShape(columns, 5), axes: axes));
    }

    [Fact]
    public void Read_ComplexForAHeterodyneAndAHomodyneChannel_SplitsOnlyTheFirst()
    {
        var shape = new RecordShape(3, 3) { ColumnNames = ["a.I", "a.Q", "b"] };
        Assert.Equal([1, 2, 3, 4, 5, 6, 7, 8, 9], ReadAll(Complex([2, 3], [1, 4, 2, 5, 3, 6, 7, 0, 8, 0, 9, 0]), shape));
        var message = Refusal(Complex([2, 3], [1, 4, 2, 5, 3, 6, 7, 0, 8, 1, 9, 0]), shape);
        Assert.Contains("imaginary part in column 3", message, StringComparison.Ordinal);
    }

    [Fact]
    public void Read_TwoComplexRows_AreTwoShotsOnlyIfTheyHaveImaginaryParts()
    {
        var shape = new RecordShape(2, 3);
        Assert.Equal([1, 2, 3, 4, 5, 6], ReadAll(Complex([2, 3], [1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0]), shape));
        Assert.Equal([1, 2, 3, 7, 7, 7, 4, 5, 6, 8, 8, 8], ReadAll(Complex([2, 3], [1, 7, 2, 7, 3, 7, 4, 8, 5, 8, 6, 8]), shape));
    }

    [Fact]
    public void Read_NaN_IsPassedOn() =>
        Assert.Equal([1, double.NaN, 3], ReadAll(Complex([3], [1, 0, double.NaN, double.NaN, 3, 0]), new RecordShape(1, 3)));

    private string Complex(long[] shape, double[] parts) =>
        scratch.Write(NpyBytes("<c16", shape, MemoryMarshal.AsBytes(parts.AsSpan())));
}
