using System.Globalization;
using System.Text;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

/// <summary>Any options on any file, sound or damaged, give shots or a message, and need little memory.</summary>
public sealed class OptionFuzzTests : IDisposable
{
    private const long MaxAllocation = 64 << 20;

    private static readonly string[] Indices =
    [
        "0", "1", "-1", "2", "7", ":", ":", "1:", ":-1", "::2", "::-1", ":5", "...", "None", "[0,1]", "[1,0,1]", "", "[", "]",
        "9223372036854775807", "::-9223372036854775808", "-9223372036854775808:", "::9223372036854775807", "99999999999999999999",
    ];

    private static readonly string[] Names =
        ["", "x", "I", "Q", "t", "*", "?", "padded", "padded/I", "nested", "traces", "timed/z/Q", "σ_I", "/", "[a-", "CH1"];

    private static readonly string[] Columns =
        ["1", "2", "3", "5", "2-3", "5-4", "0", "1-999999999", "CH1", "CH*", "t", "", "[", "\\"];
    private static readonly string[] Axes = ["shot", "shot", "shot", "time", "time", "column", "iq"];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("cube")]
    [InlineData("stacked")]
    [InlineData("pair")]
    [InlineData("structured.npy")]
    [InlineData("structured.npz")]
    [InlineData("scope")]
    [InlineData("settings")]
    [InlineData("long")]
    public Task Read_AnyOptionsOnAFileThatMayBeDamaged_IsReadOrRefused(string kind) => Task.Run(() =>
    {
        var original = Original(kind);
        var path = scratch.NewPath();
        var read = 0;
        var rounds = 3 * FuzzTests.Rounds;
        for (var seed = 0; seed < rounds; seed++)
        {
            var random = new Random(seed);
            File.WriteAllBytes(path, seed % 2 == 0 ? original : FuzzTests.Damage(original, random));
            var shape = new RecordShape(Any(random, [1, 1, 2, 2, 4]), Any(random, [10, 10, 10, 5, 5, 1, 2, 3])) { Dt = 0.1 };
            var dataset = Sometimes(random, () => Some(random, () => Any(random, Names) + Brackets(random), 2));
            var axes = Sometimes(random, () => Some(random, () => Any(random, Axes), 4));
            var columns = original[0] is 0x93 or 0x50 ? null
                : Sometimes(random, () => Some(random, () => Any(random, Columns), 2));

            var before = GC.GetAllocatedBytesForCurrentThread();
            var listing = Record.Exception(() => RecordFile.Inspect(path, dataset, columns));
            var reading = Record.Exception(() => ReadAll(path, shape, dataset, axes, columns));
            var trial = $"Seed {seed}, {shape}, --dataset {dataset} --axes {axes} --columns {columns}";
            Assert.All([listing, reading], fault => Assert.True(fault is null or RecordFileException, $"{trial}: {fault}"));
            Assert.True(GC.GetAllocatedBytesForCurrentThread() - before < MaxAllocation, $"{trial} allocated too much.");
            read += reading is null ? 1 : 0;
        }

        Assert.InRange(read, 1, rounds - 1);
    }).WaitAsync(TimeSpan.FromSeconds(FuzzTests.Rounds));

    [Theory]
    [InlineData("[('x', '<f8', (2000000000,))]", "(1,)", "each of its elements has over")]
    [InlineData("[('x', '<f8', (1000000,))]", "(1000,)", "cut short")]
    [InlineData("[('x', '|V9999999999'), ('y', '<f8')]", "(5,)", "each of its elements has over")]
    [InlineData("[('x', '<f8', (9999999999, 9999999999))]", "(0,)", "header is damaged")]
    [InlineData("[('x', '<f8'), ('x', '<f8')]", "(5,)", "header is damaged")]
    [InlineData("[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "(5,)", "header is damaged")]
    [InlineData("[]", "(5,)", "no fields")]
    public void Read_NpyThatClaimsAbsurdFields_IsRefusedAtOnce(string descr, string shape, string cause)
    {
        var text = $"{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}}}";
        var path = scratch.Write(
            [0x93, .. "NUMPY"u8, 1, 0, (byte)text.Length, 0, .. Encoding.ASCII.GetBytes(text), .. new byte[80]]);
        var before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains(cause, Refusal(path, new RecordShape(1, 5)));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MaxAllocation);
    }

    private static T Any<T>(Random random, T[] choices) => choices[random.Next(choices.Length)];

    private static string? Sometimes(Random random, Func<string> make) => random.Next(2) == 0 ? make() : null;

    private static string Some(Random random, Func<string> make, int most) =>
        string.Join(',', Enumerable.Range(0, random.Next(most) + 1).Select(_ => make()));

    private static string Brackets(Random random) =>
        string.Concat(Enumerable.Range(0, Any(random, [0, 0, 1, 1, 2]))
            .Select(_ => $"[{Some(random, () => Any(random, Indices), 3)}]"));

    private byte[] Original(string kind)
    {
        var noise = Noise(120);
        double[] times = [.. Enumerable.Range(0, 10).Select(k => k / 10.0)];
        byte[] Table(string header, int rows, Func<int, FormattableString> row) => Encoding.UTF8.GetBytes(
            header + string.Concat(Enumerable.Range(0, rows).Select(k => row(k).ToString(CultureInfo.InvariantCulture) + "\n")));
        string[] settings = ["Length,10", "Sample Interval,0.1", ",", "Source,CH1"];
        return kind switch
        {
            "cube" => NpyBytes([3, 2, 2, 10], noise),
            "stacked" => NpyBytes([4, 10], [.. times, .. noise[..30]]),
            "pair" => File.ReadAllBytes(scratch.Zip(
                ("I", NpyBytes([6, 10], noise[..60])), ("Q", NpyBytes([6, 10], noise[60..])), ("t", NpyBytes([10], times)))),
            "scope" => Table("X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,0,0.1\n", 10, k => $"{k},{noise[k]},{noise[k + 10]}"),
            "settings" => Table("", 10, k => $"{settings.ElementAtOrDefault(k) ?? ","},,{times[k]},{noise[k]},"),
            "long" => Table("CH1,shot,label,t,clock\n", 20, k => $"{noise[k]},{k / 10},ok,{times[k % 10]},{1.7e9 + (k * k)}"),
            _ => File.ReadAllBytes(Fixture(kind)),
        };
    }
}
