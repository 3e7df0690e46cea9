using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Diagnostics;

/// <summary>The effects that models most often lack, each with the unit of its size.</summary>
internal enum SuspectKind
{
    /// <summary>The signal's share beyond the model's, from a wrong gain, efficiency or initial state.</summary>
    Strength,

    /// <summary>In the time unit.</summary>
    Delay,

    /// <summary>In the delivered units.</summary>
    Offset,

    /// <summary>In radians.</summary>
    Phase,

    /// <summary>The variance of a parameter from shot to shot, in its own unit squared.</summary>
    Spread,

    /// <summary>The share by which Q's gain exceeds I's.</summary>
    Imbalance,

    /// <summary>The share of I's signal that is found in Q.</summary>
    Skew,
}

/// <summary>One effect in one place.</summary>
/// <param name="Kind">The effect.</param>
/// <param name="Index">A spread's parameter. Otherwise a converter: a channel's first, if it is all the channel's.</param>
/// <param name="Sign">The sign that its size must have, or 0 for either.</param>
internal sealed record Suspect(SuspectKind Kind, int Index, int Sign = 0)
{
    /// <summary>In place of a converter, for all channels at once.</summary>
    public const int Everywhere = -1;
}

/// <summary>What each <see cref="Suspect"/> adds to the mean record, for a unit of its size. For one thread.</summary>
internal sealed class SuspectDirections
{
    // In unit coordinates. Both are far above rounding, and far below any feature of a record.
    private const double SpreadStep = 1e-5, BesideZero = 1e-4;

    private readonly ContrastTables _tables;
    private readonly Converter[] _converters;
    private readonly MeanRecord?[] _plain, _shifted;
    private readonly AlignedMatrix _moved, _later, _earlier, _rows;

    public SuspectDirections(ContrastTables tables)
    {
        _tables = tables;
        _converters = tables.Model.Converters;
        _plain = new MeanRecord?[tables.Settings.Length];
        _shifted = new MeanRecord?[tables.Settings.Length];
        int p = tables.Box.Count;
        bool Delays(int a) => tables.Model.Systems.Any(system =>
            system.Columns.Any(column => column.Delay is int slot && system.Coefficients.DependsOn(slot, a)));
        var dynamic = tables.Settings.SelectMany(setting => setting.Equations.DynamicParameters).Distinct().Order();
        All =
        [
            new(SuspectKind.Strength, Suspect.Everywhere),
            .. Enumerable.Range(0, _converters.Length).SelectMany(OfConverter),
            .. dynamic.Where(a => !Delays(a)).Select(a => new Suspect(SuspectKind.Spread, a, Sign: 1)),
        ];
        _moved = new(1 + p, tables.Length);
        _later = new(3 + p, tables.Length);
        _earlier = new(3 + p, tables.Length);
        _rows = new(p + All.Count, tables.Length);
    }

    /// <summary>The first is the strength of the whole signal.</summary>
    public IReadOnlyList<Suspect> All { get; }

    /// <summary>
    /// G, and below it a row for each of <see cref="All"/>, valid until the next call. One that cannot be had is zero.
    /// </summary>
    /// <param name="point">It must hold the setting's mean record.</param>
    /// <param name="setting">The setting.</param>
    /// <param name="mixer">What has been undone in that record, if anything.</param>
    public AlignedMatrix At(ContrastPoint point, int setting, Mixer? mixer)
    {
        int p = point.X.Length;
        FrontEnd frontEnd = _tables.Settings[setting].FrontEnd;
        double[] signal = point.Signal(setting, mixer);
        bool shifted = Shift(point, setting, mixer, BesideZero, _later) && Shift(point, setting, mixer, -BesideZero, _earlier);
        _rows.Data.Clear();
        point.Records[setting].Data[_rows.Stride..].CopyTo(_rows.Data);
        foreach (var (i, suspect) in All.Index())
        {
            Span<double> row = _rows.Row(p + i);
            int k = suspect.Index;
            switch (suspect.Kind)
            {
                case SuspectKind.Strength:
                    CopyChannel(signal, k, 1, row);
                    break;
                case SuspectKind.Delay when shifted:
                    CopyChannel((suspect.Sign > 0 ? _later : _earlier).Row(1 + p), k, _tables.Shifted![0].Box.Widths[p], row);
                    break;
                case SuspectKind.Phase when shifted:
                    CopyChannel(_later.Row(2 + p), k, _tables.Shifted![0].Box.Widths[p + 1], row);
                    break;
                case SuspectKind.Offset:
                    frontEnd.FillConstant(k, 1 / frontEnd.Units[k], frontEnd.Column(row, k));
                    mixer?.Undo(row);
                    break;
                case SuspectKind.Imbalance or SuspectKind.Skew:
                    frontEnd.Column(signal, suspect.Kind == SuspectKind.Skew ? k - 1 : k).CopyTo(frontEnd.Column(row, k));
                    break;
                case SuspectKind.Spread:
                    Curvature(point, setting, mixer, k, row);
                    break;
            }
        }

        return _rows;
    }

    private IEnumerable<Suspect> OfConverter(int k) => _converters[k].IsQ
        ? [new(SuspectKind.Offset, k), new(SuspectKind.Imbalance, k), new(SuspectKind.Skew, k)]
        :
        [
            .. _converters.Count(each => !each.IsQ) > 1 ? [new Suspect(SuspectKind.Strength, k)] : Array.Empty<Suspect>(),

            // A signal that starts with a jump answers differently on the two sides.
            new(SuspectKind.Delay, k, Sign: 1),
            new(SuspectKind.Delay, k, Sign: -1),
            new(SuspectKind.Offset, k),
            new(SuspectKind.Phase, k),
        ];

    private void CopyChannel(Span<double> from, int first, double divisor, Span<double> to)
    {
        int bins = _tables.Settings[0].FrontEnd.Bins;
        Range part = first == Suspect.Everywhere
            ? Range.All
            : new(first * bins, (first + (_converters[first].Path.Heterodyne ? 2 : 1)) * bins);
        TensorPrimitives.Divide(from[part], divisor, to[part]);
    }

    private bool Shift(ContrastPoint point, int setting, Mixer? mixer, double delay, AlignedMatrix result) =>
        _tables.Shifted is { } settings
        && (_shifted[setting] ??= new(settings[setting])).Evaluate([.. point.X, 0.5 + delay, 0.5], result, mixer);

    // The mean over a narrow spread is mu + variance * (d^2 mu / d theta^2) / 2.
    private void Curvature(ContrastPoint point, int setting, Mixer? mixer, int a, Span<double> row)
    {
        double[] x = [.. point.X];
        double step = x[a] < 0.5 ? SpreadStep : -SpreadStep, width = _tables.Box.Widths[a];
        x[a] += step;
        if ((_plain[setting] ??= new(_tables.Settings[setting])).Evaluate(x, _moved, mixer))
        {
            // What a parameter that acts linearly leaves is rounding.
            Span<double> slope = point.Records[setting].Row(1 + a);
            TensorPrimitives.Subtract(_moved.Row(1 + a), slope, row);
            bool curves = TensorPrimitives.Norm<double>(row) > 1e-2 * SpreadStep * TensorPrimitives.Norm<double>(slope);
            TensorPrimitives.Multiply(row, curves ? 1 / (2 * step * width * width) : 0, row);
        }
    }
}
