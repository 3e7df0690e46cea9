using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Cli.Shots;

/// <summary>How one true parameter changes with the shot number, for <see cref="Simulator.SetParameters"/>. Immutable.</summary>
/// <remarks>
/// Values stay strictly inside the parameter's bounds, at which models are often undefined: a step or ramp stops there,
/// a random walk is reflected, and a periodic parameter wraps around.
/// </remarks>
internal sealed class ParameterDrift
{
    private const int WalkLevels = 48;
    private readonly Parameter _parameter;
    private readonly Func<double, long, double> _path;
    private readonly bool _reflects;

    private ParameterDrift(Model model, string parameter, Func<double, long, double> path, bool reflects = false)
    {
        ArgumentNullException.ThrowIfNull(model);
        string[] names = [.. model.Parameters.Select(p => p.Name)];
        Index = Array.IndexOf(names, parameter);
        _parameter = Index >= 0
            ? model.Parameters[Index]
            : throw new ArgumentException($"There is no parameter '{parameter}', only {string.Join(", ", names)}.");
        (_path, _reflects) = (path, reflects);
    }

    /// <summary>The parameter's place in the model's order.</summary>
    public int Index { get; }

    /// <summary>
    /// The parameter jumps to <paramref name="value"/> once <paramref name="afterShots"/> shots have been made.
    /// </summary>
    public static ParameterDrift Step(Model model, string parameter, double value, long afterShots) =>
        Ramp(model, parameter, value, afterShots, afterShots);

    /// <summary>The parameter moves evenly to <paramref name="value"/> between two shot numbers, and then stays there.</summary>
    public static ParameterDrift Ramp(Model model, string parameter, double value, long fromShot, long toShot)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(fromShot);
        ArgumentOutOfRangeException.ThrowIfLessThan(toShot, fromShot);
        var drift = new ParameterDrift(model, parameter, (start, shot) =>
            shot >= toShot ? value
            : shot <= fromShot ? start
            : double.Lerp(start, value, (shot - fromShot) / (double)(toShot - fromShot)));
        var bounds = drift._parameter;
        return (value >= bounds.Min && value <= bounds.Max) || (bounds.Periodic && double.IsFinite(value))
            ? drift
            : throw new ArgumentException(FormattableString.Invariant(
                $"{parameter} cannot drift to {value}: its bounds are {bounds.Min} and {bounds.Max}."));
    }

    /// <summary>The parameter takes a normal step of standard deviation <paramref name="stepPerShot"/> at every shot.</summary>
    public static ParameterDrift RandomWalk(Model model, string parameter, double stepPerShot, ulong seed)
    {
        if (!double.IsFinite(stepPerShot) || stepPerShot < 0)
        {
            throw new ArgumentException(
                FormattableString.Invariant($"A random walk's step must be finite and not negative, but was {stepPerShot}."));
        }

        int index = new ParameterDrift(model, parameter, (start, _) => start).Index;
        ulong key = RandomBits.Key(seed, -2 - index);
        return new(model, parameter, (start, shot) => start + (stepPerShot * Wiener(key, shot)), reflects: true);
    }

    /// <summary>
    /// The value for the shot of this number, counted from 0, of a parameter that began at <paramref name="start"/>.
    /// </summary>
    public double ValueAt(double start, long shot)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(shot);
        double value = _path(start, shot), width = _parameter.Max - _parameter.Min;
        if (value == start)
        {
            return start;
        }

        if (_parameter.Periodic)
        {
            return value - (width * Math.Floor((value - _parameter.Min) / width));
        }

        if (_reflects)
        {
            value = _parameter.Min + Math.Abs(Math.IEEERemainder(value - _parameter.Min, 2 * width));
        }

        return Math.Clamp(value, _parameter.Min + (1e-6 * width), _parameter.Max - (1e-6 * width));
    }

    // Levy's construction by bisection gives the walk at any shot without the shots before it.
    private static double Wiener(ulong key, long shot)
    {
        double Normal(long node) =>
            Math.Sqrt(-2 * Math.Log(RandomBits.Uniform(key, node, 0))) * double.CosPi(2 * RandomBits.Uniform(key, node, 1));

        long left = 0, length = 1L << WalkLevels;
        double atLeft = 0, atRight = Math.Sqrt(length) * Normal(length);
        for (shot %= length; shot != left; length /= 2)
        {
            long middle = left + (length / 2);
            double atMiddle = ((atLeft + atRight) / 2) + (Math.Sqrt(length) / 2 * Normal(middle));
            (left, atLeft, atRight) = shot >= middle ? (middle, atMiddle, atRight) : (left, atLeft, atMiddle);
        }

        return atLeft;
    }
}
