namespace OnlineSme.Records.Times;

/// <summary>Where a line of times first goes wrong, and how.</summary>
internal sealed record TimeFault(long Index, string Cause);

/// <summary>Tells times, indices and shot numbers from samples, by their values alone.</summary>
/// <remarks>A period is the length of a shot: in long form, times start again after so many values.</remarks>
internal static class TimePatterns
{
    /// <summary>From this many values on, a pattern counts without support from a name, a shape or the model's dt.</summary>
    public const int SureLength = 8;

    /// <summary>Noise rises so many times in a row once in 500 million.</summary>
    public const int SureRisingLength = 12;

    // Noise of this length falls only twice once in 500,000.
    private const int NearlyRisingLength = 16;

    // One wrong value spoils the two steps beside it.
    private const int StepsOfOneValue = 2;

    // As fractions of the usual step.
    private const double OrdinaryDeviation = 0.1;
    private const double FaultyDeviation = 0.2;
    private const double DeviationBetweenShots = 0.05;
    private const double RoundingError = 1e-6;
    private const double LateInSteps = 1e4;

    /// <summary>The step of a line that rises evenly from end to end, or null.</summary>
    public static double? EvenStep(this ArrayLine line) => Steps(line.Head).All(step => step > 0)
        ? EvenSteps.Of(line.Values, line.Count, line[0], line[line.Count - 1])
        : null;

    /// <summary>The step of a line that rises evenly, throughout or alike within each shot; or null.</summary>
    public static double? EvenStep(this ArrayLine line, int period)
    {
        var step = line.EvenStep();
        if (step is not null || period < 3 || line.Count % period != 0 || !Steps(line.Head.Take(period)).All(each => each > 0))
        {
            return step;
        }

        foreach (var shot in line.Values.Chunk(period))
        {
            var own = EvenSteps.Of(shot);
            step ??= own;
            if (Math.Abs((own / step) - 1 ?? 1) >= DeviationBetweenShots)
            {
                return null;
            }
        }

        return step;
    }

    /// <summary>Whether a line stays the same within each of several shots, and grows from one to the next.</summary>
    public static bool NumbersShots(this ArrayLine line, int period) =>
        period >= 3 && line.Count > period && line.Count % period == 0
        && Steps(line.Values).Select((step, i) => (i + 1L) % period == 0 ? step > 0 : step == 0).All(holds => holds);

    /// <summary>Whether a line never falls, and ends above its start.</summary>
    public static bool Rises(this ArrayLine line) => Steps(line.Values).All(step => step >= 0) && line[0] < line[line.Count - 1];

    /// <summary>Whether a line rises but for one wrong value, and is too long to do so by chance.</summary>
    public static bool SurelyRises(this ArrayLine line) =>
        (line.Count >= SureRisingLength && line.Rises())
        || (line.Count >= NearlyRisingLength && line.MostlyRises()
            && !Steps(line.Values).Where(step => !(step >= 0)).Skip(StepsOfOneValue).Any());

    /// <summary>Whether three in four of the first steps go up. That is enough where a name speaks of times.</summary>
    public static bool MostlyRises(this ArrayLine line) =>
        line.Count > 1 && 4 * Steps(line.Head).Count(step => step > 0) >= 3 * (line.Head.Length - 1);

    /// <summary>Whether a line would be even but for a few wrong values or gaps.</summary>
    public static bool IsNearlyEven(this ArrayLine line, int period)
    {
        var mayRestart = line.Count > period;
        return line.Count >= SureLength && IsNearlyEven(line.Head, line.Head, line.Head.Length, mayRestart)
            && IsNearlyEven(line.Head, line.Values, line.Count, mayRestart) && line.FirstFault(period) is not null;
    }

    /// <summary>Whether nearly all the steps of some values are the one that is usual in the first of them.</summary>
    public static bool IsNearlyEven(double[] head, IEnumerable<double> values, long count, bool mayRestart = false)
    {
        if (UsualStep(head) is not (> 0 and var usual) || Steps(head).Count(double.IsFinite) < head.Length / 2)
        {
            return false;
        }

        var allowed = (int)Math.Clamp(count / 10, StepsOfOneValue, int.MaxValue);
        return !Neighbours(values)
            .Where(pair => Math.Abs(pair.After - pair.Before - usual) > OrdinaryDeviation * usual && !IsRestart(pair))
            .Skip(allowed).Any();

        bool IsRestart((double Before, double After) pair) => mayRestart
            && pair.Before - pair.After > (SureLength - 2) * usual && Math.Abs(pair.After - head[0]) <= FaultyDeviation * usual;
    }

    /// <summary>The first place where times leave their usual step, or null if they drift from it unnoticed.</summary>
    public static TimeFault? FirstFault(this ArrayLine line, int period)
    {
        var usual = UsualStep(line.Head) ?? double.NaN;
        var index = 0L;
        var before = double.NaN;
        foreach (var value in line.Values)
        {
            if (!double.IsFinite(value))
            {
                return new(index, "the time is missing");
            }

            if (index % period != 0 && !(usual > 0 && IsUsual(value - before)))
            {
                return Explain(before, value);
            }

            before = value;
            index++;
        }

        return null;

        bool IsUsual(double step, int steps = 1) => Math.Abs(step - (steps * usual)) <= FaultyDeviation * usual;

        // A late time needs more digits to show its step, and zero must not show as a rounding error.
        string Show(double time) => usual > 0 && Math.Abs(time / usual) is < RoundingError or > LateInSteps
            ? Math.Abs(time) < usual ? "0" : Wording.Number(time, digits: 13)
            : Wording.Number(time);

        string Wrong(double value, double due) => $"the time is {Show(value)} where {Show(due)} is due";

        TimeFault Explain(double from, double to)
        {
            var next = index + 1 < line.Count ? line[index + 1] : double.NaN;
            var jump = $"from {Show(from)} to {Show(to)}";
            if (!(usual > 0))
            {
                return new(index, $"the times go {jump}, and do not rise steadily");
            }

            if (IsUsual(next - from, steps: 2) || (index + 1 == line.Count && line.Count % period == 0))
            {
                return new(index, Wrong(to, due: from + usual));
            }

            if (index % period == 1 && IsUsual(next - to))
            {
                return new(index - 1, Wrong(from, due: to - usual));
            }

            return to < from && IsUsual(to - line[0], steps: 0)
                ? new(index, $"the times start again after {index % period} samples, but the model's shots have {period}")
                : new(index, $"the times go {jump}, but elsewhere step by {Wording.Number(usual)}");
        }
    }

    private static double? UsualStep(double[] head) =>
        Steps(head).Where(double.IsFinite).Order().ToList() is [_, ..] steps ? steps[(steps.Count - 1) / 2] : null;

    private static IEnumerable<double> Steps(IEnumerable<double> values) => Neighbours(values).Select(p => p.After - p.Before);

    private static IEnumerable<(double Before, double After)> Neighbours(IEnumerable<double> values)
    {
        double? before = null;
        foreach (var value in values)
        {
            if (before is not null)
            {
                yield return (before.Value, value);
            }

            before = value;
        }
    }
}
