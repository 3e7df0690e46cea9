using System.Globalization;
using System.Numerics;
using OnlineSme.Models;

namespace OnlineSme.Tests.Dynamics;

/// <summary>A qubit under a noisy, complex, tabulated pulse, and its mean record from the Bloch equations.</summary>
internal sealed class Envelope
{
    private const int Bins = 20;
    private const double Dt = 0.05, Length = 0.8, Detuning = 5, Gamma = 1.5;

    private readonly Complex[] _ys;
    private readonly Clock _clock;

    public Envelope(int points, double noise, string x)
    {
        var random = new Random(points);
        Complex Noise() => noise * Math.Sqrt(12) * new Complex(random.NextDouble() - 0.5, random.NextDouble() - 0.5);
        Complex Pulse(double u) => Complex.FromPolarCoordinates(Math.Sin(Math.PI * u), 2 * u);
        _ys = [.. Enumerable.Range(0, points).Select(i => Pulse(i / (points - 1.0)) + Noise())];
        _clock = x switch
        {
            "t" => new((t, _) => t, (at, _) => at),
            "t - shift" => new((t, shift) => t - shift, (at, shift) => at + shift),
            "1 - t / (1 + shift)" => new((t, shift) => 1 - (t / (1 + shift)), (at, shift) => (1 - at) * (1 + shift)),
            _ => new((t, shift) => (t * t) - shift, (at, shift) => Math.Sqrt(at + shift)),
        };
        string List(Func<Complex, double> part) =>
            string.Join(", ", _ys.Select(y => part(y).ToString("R", CultureInfo.InvariantCulture)));
        Text = FormattableString.Invariant($$"""
            [parameters]
            amplitude = { min = 5, max = 15 }
            shift = { min = 0, max = 0.2 }
            [definitions]
            re = [{{List(y => y.Real)}}]
            im = [{{List(y => y.Imaginary)}}]
            drive = "amplitude * interp({{x}}, linspace(0, {{Length}}, {{points}}), re + 1j * im)"
            [system]
            hamiltonian = "(real(drive) * sigmax() + imag(drive) * sigmay() + ({{Detuning}} + 9 * shift) * sigmaz()) / 2"
            initial_state = "basis(2, 0)"
            [[channels]]
            operator = "sqrt({{Gamma}}) * sigmaz()"
            [record]
            dt = {{Dt}}
            samples = {{Bins}}
            """);
        Model = Model.Parse(Text);
    }

    public static double[] Truth => [9, 0.0731];

    public string Text { get; }

    public Model Model { get; }

    /// <summary>By Runge and Kutta, in steps of at most 2e-4 that end on every point of the table and every bin.</summary>
    public double[] Mean(double amplitude, double shift)
    {
        double spacing = Length / (_ys.Length - 1);
        double[] mean = new double[Bins], state = [0, 0, 1, 0];
        double[] knots = [.. _ys.Select((_, i) => _clock.TimeOf(i * spacing, shift))];
        for (int bin = 0; bin < Bins; bin++)
        {
            var grid = Enumerable.Range(0, 251).Select(k => (bin + (k / 250.0)) * Dt);
            double[] times = [.. grid.Concat(knots.Where(t => t > bin * Dt && t < (bin + 1) * Dt)).Order()];
            state[3] = 0;
            foreach (var (from, to) in times.Zip(times.Skip(1)))
            {
                double h = to - from;
                double[] Ahead(double[] slope, double share) => [.. state.Zip(slope, (r, s) => r + (share * h * s))];
                double[] a = Slope(from, state), b = Slope(from + (h / 2), Ahead(a, 0.5));
                double[] c = Slope(from + (h / 2), Ahead(b, 0.5)), d = Slope(to, Ahead(c, 1));
                state = Ahead([.. a.Select((_, i) => a[i] + (2 * b[i]) + (2 * c[i]) + d[i])], 1 / 6.0);
            }

            mean[bin] = state[3];
        }

        return mean;

        double[] Slope(double time, double[] r)
        {
            double place = Math.Clamp(_clock.XOf(time, shift) / spacing, 0, _ys.Length - 1);
            int left = Math.Min((int)place, _ys.Length - 2);
            Complex drive = amplitude * (_ys[left] + ((place - left) * (_ys[left + 1] - _ys[left])));
            double z = Detuning + (9 * shift);
            return
            [
                (drive.Imaginary * r[2]) - (z * r[1]) - (2 * Gamma * r[0]),
                (z * r[0]) - (drive.Real * r[2]) - (2 * Gamma * r[1]),
                (drive.Real * r[1]) - (drive.Imaginary * r[0]),
                2 * Math.Sqrt(Gamma) * r[2],
            ];
        }
    }

    /// <summary>The mean's derivative by a parameter at the truth, from a central difference.</summary>
    public double[] Derivative(int parameter)
    {
        const double step = 1e-6;
        double[] At(double change) => Mean(Truth[0] + (parameter == 0 ? change : 0), Truth[1] + (parameter == 1 ? change : 0));
        return [.. At(step).Zip(At(-step), (above, below) => (above - below) / (2 * step))];
    }

    private sealed record Clock(Func<double, double, double> XOf, Func<double, double, double> TimeOf);
}
