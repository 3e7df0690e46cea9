using System.Numerics;
using OnlineSme.Numerics;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Numerics;

public sealed class SumKernelTests
{
    [Fact]
    public void BlockSums_AnyShapeTypeAndWidth_MatchPlainSumsAndThoseOfDoubles()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            Check<WideRegister, short>(seed);
            Check<WideRegister, ushort>(seed);
            Check<NativeRegister, short>(seed);
            Check<NativeRegister, ushort>(seed);
        }
    }

    [Fact]
    public void BlockSums_PaddingBeyondTheSamples_IsRefused() => Assert.Throws<ArgumentOutOfRangeException>(
        () => BlockSums.Pairs<WideRegister, short>(new short[10], 2, new AlignedMatrix(2, 5).View, default, new double[4], 2));

    [Theory]
    [InlineData(1)]
    [InlineData(8)]
    [InlineData(27)]
    public void OuterSum_ReadAtAnyTimes_IsThePlainSumAndTheSameToTheBit(int size)
    {
        var random = new Random(size);
        OuterSum always = new(size), sometimes = new(size);
        var plain = new double[size * size];
        for (int term = 0; term < 100; term++)
        {
            double weight = random.NextDouble();
            double[] x = [.. Enumerable.Range(0, size).Select(_ => random.NextDouble() - 0.5)];
            plain = [.. plain.Select((sum, i) => sum + (weight * x[i / size] * x[i % size]))];
            always.Add(weight, x);
            sometimes.Add(weight, x);
            AssertClose(plain, [.. Enumerable.Range(0, size).SelectMany(i => always.Total.Row(i).ToArray())], 1e-13);
            if (random.Next(8) == 0)
            {
                Assert.Equal(always.Total.Data, sometimes.Total.Data);
            }
        }
    }

    private static void Check<T, TCount>(int seed)
        where T : unmanaged, IRegister<T>
        where TCount : unmanaged, IBinaryInteger<TCount>, IMinMaxValue<TCount>
    {
        var random = new Random(seed);
        int width = random.Next(1, 80), blocks = random.Next(0, 11);
        TCount[] counts = [.. Enumerable.Range(0, (blocks * width) + AlignedMatrix.Pad(width)).Select(_ => random.Next(8) switch
        {
            0 => TCount.MinValue,
            1 => TCount.MaxValue,
            _ => TCount.CreateTruncating(random.Next()),
        })];
        double[] samples = [.. counts.Select(double.CreateChecked)];
        var weights = new AlignedMatrix(2, width);
        for (int i = 0; i < 2 * width; i++)
        {
            weights[i % 2, i / 2] = random.NextDouble() - 0.5;
        }

        var across = new AlignedMatrix(seed % 3 == 0 ? 0 : (blocks + 3) & -4, width);
        for (int i = 0; i < blocks * width && across.Rows > 0; i++)
        {
            across[i / width, i % width] = (random.NextDouble() - 0.5) / blocks;
        }

        double[] Sums<TSample>(TSample[] values)
            where TSample : unmanaged, INumber<TSample>
        {
            var sums = new double[2 * blocks];
            double whole = BlockSums.Pairs<T, TSample>(values, blocks, weights.View, across.View, sums, blocks);
            return [.. sums, BlockSums.Dot<T, TSample>(values.AsSpan(0, width), weights.Row(1)), whole];
        }

        double Plain(int row, int block) => Enumerable.Range(0, width).Sum(j => weights[row, j] * samples[(block * width) + j]);
        double[] plain =
        [
            .. Enumerable.Range(0, 2 * blocks).Select(i => Plain(i / blocks, i % blocks)), Plain(1, 0),
            Enumerable.Range(0, across.Rows > 0 ? blocks * width : 0).Sum(i => across[i / width, i % width] * samples[i]),
        ];

        // Each of the additions rounds a sum of at most 2^15 times the width.
        Assert.All(plain.Zip(Sums(counts)), pair => Assert.Equal(pair.First, pair.Second, width * width * 32768 * 2.3e-16));
        Assert.Equal(Sums(samples), Sums(counts));
    }
}
