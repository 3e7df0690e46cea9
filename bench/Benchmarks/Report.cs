using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace OnlineSme.Benchmarks;

/// <summary>Prints results as Markdown tables.</summary>
internal static class Report
{
    /// <summary>Whether a row is wanted: all are, unless $SME_ONLY lists parts of names.</summary>
    public static bool Wants(string name) => (Environment.GetEnvironmentVariable("SME_ONLY") ?? "").Split(',').Any(name.Contains);

    public static void Machine() => Console.WriteLine(
        $"{RuntimeInformation.FrameworkDescription}, {RuntimeInformation.ProcessArchitecture}, "
        + $"{Environment.ProcessorCount} cores, {(Vector512.IsHardwareAccelerated ? 512 : 8 * Vector<byte>.Count)}-bit SIMD");

    public static void Table(params string[] headings)
    {
        Console.WriteLine();
        Row(headings);
        Console.WriteLine($"|{string.Concat(headings.Select(_ => "---|"))}");
    }

    public static void Row(params string[] cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");

    public static string Time(double seconds) =>
        seconds < 1e-3 ? $"{Number(seconds * 1e6)} µs" : seconds < 1 ? $"{Number(seconds * 1e3)} ms" : $"{Number(seconds)} s";

    public static string Number(double value) => value < 999.5 ? $"{value:g3}" : $"{value:n0}";

    public static string Share(double part, double whole) => $"{100 * part / whole:0.0#}%";

    public static double Median(IEnumerable<double> values) => Quantile(values, 0.5);

    public static double Quantile(IEnumerable<double> values, double share) =>
        values.Order().ToArray() is var sorted ? sorted[(int)(share * sorted.Length)] : 0;
}
