using OnlineSme.Filtering;
using OnlineSme.Models;

namespace OnlineSme.Tests.Likelihood;

/// <summary>
/// Sums increments into bins, and takes u = (sum - level) / (scale sqrt(width)). The last three parameters are the delay,
/// the scale and the level.
/// </summary>
internal sealed class PlainWhiteRecord(Model model, double[] theta, int width, double efficiency = 1) : IWhiteRecord
{
    /// <summary>The lines that declare those parameters.</summary>
    public const string Parameters = "lag = { min = -2, max = 2 }\nscale = { min = 0.1, max = 9 }\nlevel = { min = -9, max = 9 }";

    public RecordFormat Bins { get; } =
        new(width * model.Record.Dt, model.Record.Samples / width, model.Record.Start - theta[^3]);

    public double[] DelaySlopes { get; } = [.. theta.Select((_, a) => a == theta.Length - 3 ? 1.0 : 0)];

    public double[] Efficiencies { get; } = [.. model.Columns.Select(_ => efficiency)];

    public int[] Moved { get; } = [theta.Length - 2, theta.Length - 1];

    public double LogJacobian => -Numbers * Math.Log(theta[^2]);

    public double[] JacobianSlopes => [-Numbers / theta[^2], 0];

    public int Width => width;

    private int Numbers => Bins.Samples * model.Columns.Count;

    public void Load(ReadOnlySpan<double> shot, Span<double> u)
    {
        double unit = theta[^2] * Math.Sqrt(Bins.Dt);
        for (int i = 0; i < Numbers; i++)
        {
            u[i] = (shot.Slice(i * width, width).ToArray().Sum() - theta[^1]) / unit;
            u[Numbers + i] = -u[i] / theta[^2];
            u[(2 * Numbers) + i] = -1 / unit;
        }
    }
}
