using OnlineSme.Models.Symbolic;

namespace OnlineSme.Dynamics;

/// <summary>
/// Finds the times at which the x of an <c>interp</c> passes a kink of its table. They may move with theta, and be too many
/// to be edges. For one thread.
/// </summary>
internal sealed class KinkFinder(ScalarProgram program)
{
    // Keeps off the ends, where a box may switch, and where a kink does no harm.
    private const double Inset = 1e-7;

    // A curved x is followed by chords, which may misplace a kink by this share of the distance to the next.
    private const double Misplacement = 1e-4;
    private const int MostHalvings = 16;

    // An x that sweeps its table again and again has more kinks than anyone could follow.
    private const int MostKinks = 1 << 18;

    private readonly Instruction[] _lookUps = [.. program.Tape.Where(step => step.IsTableOfTime)];
    private readonly ScalarEvaluator _evaluator = program.CreateEvaluator();
    private readonly double[] _slots = new double[program.Slots];
    private readonly List<double> _cuts = [];

    /// <summary>The two times, with the kinks between them in order. Valid until the next call.</summary>
    public ReadOnlySpan<double> Cut(ReadOnlySpan<double> theta, double from, double to)
    {
        _cuts.Clear();
        _cuts.Add(from);
        foreach (Instruction lookUp in _lookUps)
        {
            Point first = At(theta, lookUp, double.Lerp(from, to, Inset));
            Point last = At(theta, lookUp, double.Lerp(from, to, 1 - Inset));
            Follow(theta, lookUp, first, last, 0);
        }

        _cuts.Add(to);
        Span<double> cuts = CollectionsMarshal.AsSpan(_cuts);
        cuts.Sort();

        // The two parts of a complex table have the same kinks.
        int distinct = 1;
        foreach (double cut in cuts[1..^1])
        {
            if (cut > cuts[distinct - 1] && cut < to)
            {
                cuts[distinct++] = cut;
            }
        }

        cuts[distinct] = to;
        return cuts[..(distinct + 1)];
    }

    private void Follow(ReadOnlySpan<double> theta, in Instruction lookUp, Point first, Point last, int halvings)
    {
        Point middle = At(theta, lookUp, (first.Time + last.Time) / 2);
        double bend = Math.Abs(middle.X - ((first.X + last.X) / 2));
        double low = Math.Min(first.X, last.X), high = Math.Max(first.X, last.X);
        Table table = program.TableOf(lookUp);
        int near = table.KinksBetween(low - (2 * bend), high + (2 * bend)).Length;
        if (near == 0 || _cuts.Count > MostKinks || !double.IsFinite(bend))
        {
            return;
        }

        if (bend > Misplacement * (high - low) / near && halvings < MostHalvings)
        {
            Follow(theta, lookUp, first, middle, halvings + 1);
            Follow(theta, lookUp, middle, last, halvings + 1);
            return;
        }

        // A kink exactly where two chords meet belongs to both.
        foreach (double kink in low < high ? table.KinksBetween(Math.BitDecrement(low), Math.BitIncrement(high)) : [])
        {
            _cuts.Add(double.Lerp(first.Time, last.Time, (kink - first.X) / (last.X - first.X)));
        }
    }

    private Point At(ReadOnlySpan<double> theta, in Instruction lookUp, double time)
    {
        _evaluator.Evaluate(theta, time, _slots);
        return new(time, _evaluator.ValueOf(lookUp.X));
    }

    private readonly record struct Point(double Time, double X);
}
