using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Simulation;

/// <summary>A substep: half of the rotation by H, every jump operator's instrument in turn, and the other half.</summary>
/// <param name="Before">The first half, or null without a Hamiltonian.</param>
/// <param name="After">The second half.</param>
/// <param name="Whole">Both halves at once, where they are the same.</param>
/// <param name="Instruments">One for each jump operator.</param>
internal sealed record Substep(SparseMatrix? Before, SparseMatrix? After, SparseMatrix? Whole, Instrument[] Instruments)
{
    public double Work => Instruments.Sum(instrument => instrument.Size) + (Before?.Values.Length + Before?.Size ?? 0);
}

/// <summary>How one column's dY and its filter advance during a piece.</summary>
/// <param name="Signal">dY gains this times each substep's outcome.</param>
/// <param name="Loss">dY gains this times a fresh normal number, once.</param>
/// <param name="Decay">The low-pass filter's output shrinks by this in each substep.</param>
/// <param name="Weight">It then gains this times the substep's dY.</param>
/// <param name="LossWeight">It gains this times the fresh part of dY.</param>
/// <param name="Residual">It gains this times another normal number, for the noise that dY does not determine.</param>
internal readonly record struct ColumnStep(
    double Signal, double Loss, double Decay, double Weight, double LossWeight, double Residual);

/// <summary>A piece as <paramref name="Count"/> substeps of length <paramref name="Step"/>; a single one is repeated.</summary>
internal sealed record PiecePlan(int Count, double Step, Substep[] Substeps, ColumnStep[] Columns);

/// <summary>The tables that simulate one setting at one value of the parameters.</summary>
internal sealed class ShotPlan
{
    /// <summary>
    /// The largest product of a substep and the system's rate; the mean's relative error is about its square / 12.
    /// </summary>
    public const double DefaultResolution = 0.03;

    // In table elements: about a minute for a block of shots, and 400 MB.
    private const double MostWork = 1e10, MostMemory = 1e7;
    private const double MostSmoothSubsteps = 1e6, Negligible = 1e-13;
    private readonly Coefficients _coefficients;
    private double _memory;
    private (double Step, double[] Values, Instrument[] Instruments)? _last;

    public ShotPlan(Coefficients coefficients, RecordFormat record, PieceTable timeline, double resolution, bool bare)
    {
        _coefficients = coefficients;
        double[] values = coefficients.At(timeline.FirstTime);
        Unravelling = new Unravelling(coefficients, values);
        Detectors = [.. coefficients.System.Columns.Select(column => Detector.Of(column, record, values))];
        if (Detectors.Any(detector => detector.LowPass.Tau < 0))
        {
            throw new ArgumentException($"A response time is negative at {coefficients}.");
        }

        Detectors = bare ? [.. Detectors.Select(_ => new Detector(1, 0, default))] : Detectors;
        double featureTime = coefficients.FeatureTime(record);
        double[] counts = [.. timeline.Pieces.Select(piece => Substeps(piece, timeline.Probes(piece, featureTime), resolution))];
        int[] order = [.. timeline.Before(record.Samples)];
        double total = order.Sum(piece => counts[piece]);
        double size = Unravelling.Space.Size;
        double most = coefficients.System.VariesSmoothly ? Math.Min(MostSmoothSubsteps, 10 * MostWork / Math.Pow(size, 3)) : 1e9;
        Require(total <= most, total);
        Pieces = [.. timeline.Pieces.Select((piece, i) => Plan(piece, (int)counts[i], total))];
        double[] costs = [.. Pieces.Select(plan => plan.Count * plan.Substeps[0].Work)];
        Work = order.Sum(piece => costs[piece]);
        Require(Work <= MostWork, total);
        Signals = record.Timing == RecordTiming.Average
            ? []
            : [.. timeline.Pieces.Select(piece => SignalsOf(piece, record.Timing))];
    }

    public Unravelling Unravelling { get; }

    /// <summary>For each piece of the timeline.</summary>
    public PiecePlan[] Pieces { get; }

    /// <summary>[piece][column]: the operator whose expectation is the signal at the end that the timing names.</summary>
    public SparseMatrix[][] Signals { get; }

    /// <summary>For each column.</summary>
    public Detector[] Detectors { get; }

    /// <summary>The table elements that one block of shots visits.</summary>
    public double Work { get; }

    private void Require(bool bounded, double substeps)
    {
        if (!bounded)
        {
            throw new ModelException(FormattableString.Invariant(
                $"The model is too stiff to simulate at {_coefficients}: a shot needs {substeps:G3} substeps. ")
                + "Check the units, move to a rotating frame, or use fewer levels or a shorter record.");
        }
    }

    private double Substeps(Stretch piece, IEnumerable<double> probes, double resolution)
    {
        double rate = _coefficients.System.VariesSmoothly
            ? SmoothRate(piece, probes)
            : Unravelling.Rate(_coefficients.At(piece.Middle));

        // A filter faster than the substep sees the signal's slope within it.
        double fastest = Detectors.Min(detector => detector.LowPass.IsOn ? detector.LowPass.Tau : double.PositiveInfinity);
        rate = Math.Min(Math.Sqrt(rate * (rate + (1 / fastest))), 50 * rate);
        double count = Math.Max(1, Math.Ceiling(piece.Length * rate / resolution));

        // The instruments take turns in alternating order, which is symmetric over pairs of substeps.
        return Unravelling.JumpColumns.Length > 1 ? 2 * Math.Ceiling(count / 2) : count;
    }

    // Adds the rates at which the generator itself changes, from differences on a fine grid.
    private double SmoothRate(Stretch piece, IEnumerable<double> probes)
    {
        var (size, slope, bend) = DriveScan.Extremes([.. probes.Select(_coefficients.At)], piece.Length);
        TensorPrimitives.Abs<double>(size, size);
        double rate = Unravelling.Rate(size), change = Unravelling.Bound(slope, size);
        double curvature = Unravelling.Bound(bend, size) + (change * Unravelling.Bound(size, size));
        return Math.Sqrt((rate * rate) + change + Math.Pow(curvature, 2 / 3.0));
    }

    private PiecePlan Plan(Stretch piece, int count, double total)
    {
        double h = piece.Length / count;
        bool smooth = _coefficients.System.VariesSmoothly;
        var substeps = new Substep[smooth ? count : 1];
        for (int i = 0; i < substeps.Length; i++)
        {
            double middle = smooth ? piece.From + ((i + 0.5) * h) : piece.Middle;
            var instruments = Instruments(h, _coefficients.At(middle));
            if (_coefficients.System.Hamiltonian.Length == 0)
            {
                substeps[i] = new(null, null, null, instruments);
            }
            else if (smooth)
            {
                substeps[i] = new(Turn(middle - (h / 4), h / 2), Turn(middle + (h / 4), h / 2), null, instruments);
            }
            else
            {
                var half = Turn(middle, h / 2);
                substeps[i] = new(half, half, Turn(middle, h), instruments);
            }

            Require(_memory <= MostMemory, total);
        }

        return new(
            count, h, substeps, [.. Detectors.Select((d, k) => Step(Unravelling.Efficiencies[k], d.LowPass, h, count))]);
    }

    private SparseMatrix Turn(double time, double length)
    {
        var map = SparseMatrix.Of((length * Unravelling.Rotation(_coefficients.Around(time, length))).Exp(), Negligible);
        _memory += (map.Values.Length + map.Size) / 2.0;
        return map;
    }

    private Instrument[] Instruments(double h, double[] values)
    {
        var instruments = new Instrument[Unravelling.JumpColumns.Length];
        for (int j = 0; j < instruments.Length; j++)
        {
            bool same = _last is { } last && Math.Abs(last.Step - h) < 1e-10 * h && Unravelling.SameJump(j, last.Values, values);
            instruments[j] = same ? _last!.Value.Instruments[j] : new(Unravelling.Jump(j, values), h);
            _memory += same ? 0 : instruments[j].Size;
        }

        _last = (h, values, instruments);
        return instruments;
    }

    // What the filter's output gains is split into its regression on dY and an independent remainder.
    private static ColumnStep Step(double efficiency, LowPass filter, double h, int count)
    {
        double length = h * count, signal = Math.Sqrt(efficiency * h), loss = Math.Sqrt((1 - efficiency) * length);
        if (!filter.IsOn)
        {
            return new(signal, loss, 0, 0, 0, 0);
        }

        double unexplained = (efficiency * filter.Unexplained(h)) + ((1 - efficiency) * filter.Unexplained(length));
        double residual = Math.Sqrt(filter.Variance(length) * unexplained);
        return new(signal, loss, filter.Decay(h), filter.Uptake(h), filter.Uptake(length), residual);
    }

    private SparseMatrix[] SignalsOf(Stretch piece, RecordTiming timing)
    {
        double fraction = timing == RecordTiming.Start ? 1e-6 : 1 - 1e-6;
        double[] values = _coefficients.At(piece.From + (fraction * piece.Length));
        return [.. _coefficients.System.Columns.Select(column =>
            SparseMatrix.Of(Unravelling.Space.Matrix(column.Operator, values, 2)))];
    }
}
