using System.Numerics;
using OnlineSme.Models;
using static System.FormattableString;

namespace OnlineSme.Tests.Detection;

/// <summary>
/// A decaying qubit whose field has a closed form, with a jump at its start and at both ends of a pulse, and a plain detector
/// behind it that works on a very fine grid.
/// </summary>
internal static class Emitter
{
    private const int Steps = 400;

    public static string Text(string channel, string record, string parameters = "") => $$"""
        [parameters]
        alpha = { min = 0.5, max = 3 }
        beta = { min = 0.2, max = 1 }
        tau = { min = -0.5, max = 0.5 }
        {{parameters}}
        [system]
        hamiltonian = "alpha / 2 * sigmaz()"
        initial_state = "unit(basis(2, 0) + basis(2, 1))"
        [[channels]]
        operator = "beta * (1 + box(1.3, 2.2) / 2) * sigmam()"
        efficiency = 0.8
        phase = 0.4
        delay = "tau"
        {{channel}}
        [record]
        {{record}}
        """;

    public static string Channel(double carrier, string filter, bool heterodyne) =>
        Invariant($"carrier = {carrier}\n") + (filter == "" ? "" : $"filter = '{filter}'\n")
            + (heterodyne ? "detection = 'heterodyne'" : "");

    /// <summary>The mean increments, [converter, sample]. The jumps must lie on the grid of dt / 400.</summary>
    public static double[] Mean(double[] theta, RecordFormat record, double carrier, string filter, bool heterodyne)
    {
        double h = record.Dt / Steps;
        int lead = (int)Math.Round((1 + record.Start) / h), count = lead + (record.Samples * Steps);
        double Edge(int i) => record.Start + ((i - lead) * h);
        Complex[] field = [.. Enumerable.Range(0, count).Select(i => Field(theta, Edge(i) + (h / 2) - theta[2]))];
        Complex[] edges = Filtered(field, filter, h);
        Complex Wave(double t) => Complex.FromPolarCoordinates(1, Math.Tau * carrier * t);
        Complex Sample(int first) => record.Timing switch
        {
            RecordTiming.Average => Enumerable.Range(first, Steps)
                .Select(i => h * Wave(Edge(i) + (h / 2)) * (filter == "" ? field[i] : (edges[i] + edges[i + 1]) / 2))
                    .Aggregate(Complex.Add),
            RecordTiming.Start => record.Dt * Wave(Edge(first)) * edges[first],
            _ => record.Dt * Wave(Edge(first + Steps)) * edges[first + Steps],
        };
        Complex[] samples = [.. Enumerable.Range(0, record.Samples).Select(j => Sample(lead + (j * Steps)))];
        return heterodyne
            ? [.. samples.Select(z => Math.Sqrt(2) * z.Real), .. samples.Select(z => Math.Sqrt(2) * z.Imaginary)]
            : [.. samples.Select(z => 2 * z.Real)];
    }

    // sqrt(efficiency) exp(-i phase) <L>.
    private static Complex Field(double[] theta, double t)
    {
        double exposure = t + (1.25 * Math.Clamp(t - 1.3, 0, 0.9)), strength = theta[1] * (t is > 1.3 and < 2.2 ? 1.5 : 1);
        return t < 0 ? 0
            : Math.Sqrt(0.8) * strength / 2 * Complex.Exp(new(-theta[1] * theta[1] * exposure / 2, -0.4 - (theta[0] * t)));
    }

    // The output at every edge of the grid.
    private static Complex[] Filtered(Complex[] input, string filter, double h) => filter switch
    {
        "" => [input[0], .. input.Zip(input[1..], (early, late) => (early + late) / 2), (1.5 * input[^1]) - (input[^2] / 2)],
        "butterworth(3, 2)" => Analogue(input, [1, 2, 2], Math.Tau * 2 * h),

        // s^2 + 3 s + 3 has half its power where w^4 + 3 w^2 = 9.
        "bessel(2, 1.5)" => Analogue(input, [3, 3], Math.Tau * 1.5 * h / Math.Sqrt((Math.Sqrt(45) - 3) / 2)),
        "boxcar(0.13)" => Means(input, [1], (int)Math.Round(0.13 / h)),
        "fir([3, 2, -1], 0.07)" => Means(input, [0.75, 0.5, -0.25], (int)Math.Round(0.07 / h)),
        _ => throw new ArgumentException(filter),
    };

    // y^(n) + sum_k a_k y^(k) = a_0 input, by the midpoint rule.
    private static Complex[] Analogue(Complex[] input, double[] a, double h)
    {
        Complex[] y = new Complex[a.Length], output = new Complex[input.Length + 1];
        Complex[] Step(Complex[] at, Complex u, double length) => [.. y.Select((value, k) => value + (length
            * (k < a.Length - 1 ? at[k + 1] : (a[0] * u) - at.Zip(a, (x, weight) => weight * x).Aggregate(Complex.Add))))];
        for (int i = 0; i < input.Length; i++)
        {
            y = Step(Step(y, input[i], h / 2), input[i], h);
            output[i + 1] = y[0];
        }

        return output;
    }

    private static Complex[] Means(Complex[] input, double[] taps, int step)
    {
        var sums = new Complex[input.Length + 1];
        for (int i = 0; i < input.Length; i++)
        {
            sums[i + 1] = sums[i] + input[i];
        }

        return [.. sums.Select((_, i) => taps
            .Select((tap, k) => tap * (sums[Math.Max(0, i - (k * step))] - sums[Math.Max(0, i - ((k + 1) * step))]) / step)
            .Aggregate(Complex.Add))];
    }
}
