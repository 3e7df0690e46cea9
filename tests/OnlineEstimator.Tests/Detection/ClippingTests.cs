using System.Numerics;
using MathNet.Numerics.Distributions;
using OnlineSme.Detection;

namespace OnlineSme.Tests.Detection;

public class ClippingTests
{
    private static readonly (double, double) Int16 = (short.MinValue, short.MaxValue);

    public static TheoryData<string, int, bool, int, bool> Converters()
    {
        (string Type, bool Signed, int Word)[] placings =
        [
            ("int16", true, 0), ("int16", false, 0), ("uint16", false, 0), ("int32", true, 0), ("int32", false, 0),
            ("int16", true, 16), ("uint16", false, 16), ("int32", true, 16), ("int32", false, 16), ("int32", true, 32),
        ];
        var all = new TheoryData<string, int, bool, int, bool>();
        foreach (var (type, signed, word) in placings)
        {
            foreach (int bits in (int[])[8, 10, 12, 14])
            {
                all.Add(type, bits, signed, Math.Max(0, word - bits), true);
                all.Add(type, bits, signed, Math.Max(0, word - bits), false);
            }
        }

        return all;
    }

    [Theory]
    [MemberData(nameof(Converters))]
    public void Add_ConverterThatClipsOneSampleInAHundred_FindsNearlyAllSuchRowsAndNoOthers(
        string type, int bits, bool signedCounts, int shift, bool atTop)
    {
        double low = signedCounts ? -(1 << (bits - 1)) : 0, high = low + (1 << bits) - 1, sigma = (1 << bits) / 10.0;
        var noise = new Normal(atTop ? high - (2.33 * sigma) : low + (2.33 * sigma), sigma, new Random(bits));
        double[][] rows = Rows(1000, 50, () => Math.Clamp(Math.Round(noise.Sample()), low, high) * (1 << shift));

        bool[] found = type switch { "int16" => Judge<short>(rows), "uint16" => Judge<ushort>(rows), _ => Judge<int>(rows) };

        // Some 400 rows clip. With 8 bits, a clipped sample comes with 0.5 near the rail, so 30 bits take 20 +- 3 of them.
        bool[] truth = [.. rows.Select(row => row.Contains((atTop ? high : low) * (1 << shift)))];
        Assert.DoesNotContain((false, true), truth.Zip(found));
        Assert.InRange(truth.Zip(found).Count(pair => pair is (true, false)), 0, 40);
    }

    // The chance is below 1e-9 for each of these 2,000 runs. Means close to the rail are the worst case.
    [Theory]
    [InlineData(2047, 2.5)]
    [InlineData(4095, 4)]
    [InlineData(4095, 60)]
    [InlineData(-2048, 600)]
    [InlineData(0, 2.5)]
    public void Add_SixteenBitRecordThatComesUpToARail_IsNeverClipped(int rail, double sigma)
    {
        var random = new Random(rail);
        int inwards = rail > 0 ? -1 : 1, touched = 0;
        for (int run = 0; run < 2000; run++)
        {
            double level = rail + (inwards * 4 * sigma * random.NextDouble());
            double[][] rows = Rows(20, 8, () => Math.Round(Normal.Sample(random, level, sigma)));
            Array.ForEach(rows, row => row[0] += inwards * 100);
            touched += rows.Count(row => (rail > 0 ? row.Max() : row.Min()) == rail);

            Assert.DoesNotContain(true, Judge<short>(rows));
        }

        Assert.True(touched > 0);
    }

    [Fact]
    public void Add_OddRecordsOfSixteenBits_AreNotClipped()
    {
        var random = new Random(1);
        double[][] withBlanks =
            [.. Rows(40, 50, () => 0), .. Rows(40, 50, () => random.Next(100, 900)), .. Rows(40, 50, () => 0)];
        double[][] photons = Rows(100, 50, () => Poisson.Sample(random, 0.5));
        double[][] repeated = [[.. Enumerable.Repeat(2047.0, 64), .. Enumerable.Repeat(1500.0, 64)]];
        double[][] shortAndEven = [[32752, 1600, -48]];

        Assert.All([withBlanks, photons, repeated, shortAndEven], rows => Assert.DoesNotContain(true, Judge<short>(rows)));
    }

    [Fact]
    public void Add_RowWithAMissingSample_LeavesWhatWasLearnt()
    {
        var rails = new ConverterRails(Int16);
        double[] clipped = [.. Enumerable.Range(0, 40).Select(i => i % 2 == 0 ? 4095.0 : 3000)];

        Assert.True(rails.Add<double>(clipped));
        Assert.False(rails.Add<double>([.. clipped, double.NaN]));
        Assert.True(rails.Add<double>([3000, 4095]));
    }

    [Fact]
    public void Add_RowAfterRow_AllocatesNothing()
    {
        var (watch, random) = (new ClipWatch(1), new Random(1));
        short[][] rows = [.. Enumerable.Range(0, 100).Select(_ => new short[2000])];
        Array.ForEach(rows, row => random.GetItems<short>([100, 3000, 4092, 4093, 4094, 4095], row));
        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach (short[] row in rows)
            {
                watch.Of(Int16)[0].Add<short>(row);
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Allocated();
        Assert.Equal(0, Allocated());
    }

    private static double[][] Rows(int rows, int samples, Func<double> next) =>
        [.. Enumerable.Range(0, rows * samples).Select(_ => next()).Chunk(samples)];

    // As integers, which the server reads, and as doubles, which files and fragments give.
    private static bool[] Judge<T>(double[][] rows)
        where T : unmanaged, INumber<T>, IMinMaxValue<T>
    {
        var type = (double.CreateChecked(T.MinValue), double.CreateChecked(T.MaxValue));
        ConverterRails raw = new(type), widened = new(type);
        bool[] found = [.. rows.Select(row => raw.Add<T>([.. row.Select(T.CreateChecked)]))];
        Assert.Equal(found, rows.Select(row => widened.Add<double>(row)));
        return found;
    }
}
