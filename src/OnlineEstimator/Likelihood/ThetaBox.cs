using OnlineSme.Models;

namespace OnlineSme.Likelihood;

/// <summary>The parameters' box in their own units, in which a periodic side is a circle.</summary>
internal sealed class ThetaBox(IReadOnlyList<Parameter> parameters)
{
    public int Count => parameters.Count;

    public Parameter this[int index] => parameters[index];

    public double Width(int index) => parameters[index].Max - parameters[index].Min;

    /// <summary>a - b, the short way round.</summary>
    public double[] Difference(double[] a, double[] b)
    {
        var difference = new double[a.Length];
        for (int i = 0; i < a.Length; i++)
        {
            difference[i] = parameters[i].Periodic ? Math.IEEERemainder(a[i] - b[i], Width(i)) : a[i] - b[i];
        }

        return difference;
    }

    /// <summary>The point from + scale * step, brought into the box.</summary>
    public double[] Move(double[] from, double[] step, double scale = 1)
    {
        var point = new double[from.Length];
        for (int i = 0; i < point.Length; i++)
        {
            var (value, min, max) = (from[i] + (scale * step[i]), parameters[i].Min, parameters[i].Max);
            point[i] = parameters[i].Periodic ? value - (Width(i) * Math.Floor((value - min) / Width(i)))
                : value - min <= 1e-13 * Width(i) ? min
                : max - value <= 1e-13 * Width(i) ? max
                : value;
        }

        return point;
    }

    public bool AtBound(double[] theta, int i) =>
        !parameters[i].Periodic && (theta[i] <= parameters[i].Min || theta[i] >= parameters[i].Max);

    /// <summary>The point moved a little off the bounds it touches, where a root or a reciprocal may be undefined.</summary>
    public double[] Inside(double[] theta) => [.. theta.Select((value, i) => AtBound(theta, i)
        ? Math.Clamp(value, parameters[i].Min + (1e-6 * Width(i)), parameters[i].Max - (1e-6 * Width(i)))
        : value)];
}
