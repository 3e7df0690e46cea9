using OnlineSme.Numerics;

namespace OnlineSme.Tests.Numerics;

public class ExtentKernelTests
{
    [Fact]
    public void Of_AnyLength_MatchesAPlainLoop()
    {
        var random = new Random(1);
        for (int length = 1; length < 150; length++)
        {
            int[] values = [.. Enumerable.Range(0, length).Select(_ => ((3 * random.Next(2)) - 1) << random.Next(length % 14))];
            Extent? expected = new(values.Min(), values.Max(), values.Aggregate((a, b) => a | b));

            Assert.Equal(expected, Extent.Of<int>(values));
            Assert.Equal(expected, Extent.Of<short>([.. values.Select(value => (short)value)]));
            Assert.Equal(expected, Extent.Of<double>([.. values.Select(value => (double)value)]));
            Assert.Null(Extent.Of<double>([.. values.Select((value, i) => i == length / 2 ? double.NaN : value)]));
        }
    }
}
