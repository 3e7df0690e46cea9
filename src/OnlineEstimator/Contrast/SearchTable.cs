using System.Buffers;
using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>Mean records at points all over the box, from which a search picks its starts. Immutable and shared.</summary>
/// <remarks>
/// Neighbouring bins are summed, to keep the table small. Gains and offsets are fitted at each entry by linear least squares:
/// otherwise a chance match of the offset would outweigh the dynamics.
/// </remarks>
internal sealed class SearchTable
{
    private const int UsualNumbers = 1 << 22;
    private const int MaxNumbers = 1 << 25;
    private const int MinEntries = 32;
    private const double WorkBudget = 1e9;

    private readonly ParameterBox _box;
    private readonly int _columns;
    private readonly int _bins;
    private readonly int _sums;
    private readonly int[] _dynamic;
    private readonly int[] _linear;
    private readonly double _reach;
    private readonly List<double[]> _points = [];

    // Where offsets would swamp the records, or their scale is not yet known, entries have the linear parameters' guess and no
    // offset. These are then the offsets that were taken out, by setting.
    private readonly double[][]? _offsets;

    // For each linear parameter, a converter whose offset it moves, or -1.
    private readonly int[] _offsetOf;

    // For each setting and entry: the mean record, then its slope along each linear parameter, and the products of these.
    private readonly AlignedMatrix[] _records;
    private readonly double[][] _products;

    public SearchTable(SettingModel[] settings, ScoreBasis[] bases, CancellationToken cancellation)
    {
        _box = settings[0].Box;
        _columns = settings[0].Columns;
        _bins = settings[0].FrontEnd.Bins;
        _dynamic = [.. settings.SelectMany(setting => setting.Equations.DynamicParameters).Distinct()];
        _linear = [.. Enumerable.Range(0, _box.Count).Except(_dynamic)];

        // The size of the basis tells how much detail the records have, in time and across the box.
        int detail = bases.Max(basis => basis.Size);
        bool decimated = settings[0].FrontEnd.Decimators[0] is not null;
        bool onCarrier = !decimated && settings[0].System.Converters.Any(converter => converter.Path.HasCarrier);
        _sums = onCarrier ? _bins : Sums(_bins, _columns, detail);
        _offsets =
            decimated || settings[0].System.Calibrates ? [.. settings.Select(each => each.Offsets(_box.Guess, null))] : null;
        _offsetOf = [.. _linear.Select(a => Enumerable.Range(0, _columns)
            .FirstOrDefault(k => settings.Any(setting => OffsetRecord.DependsOn(setting.System, k, a)), -1))];
        int entries = Entries(_dynamic.Length, detail, settings.Length, _columns * _sums, Width);
        _records = [.. settings.Select(_ => new AlignedMatrix(entries * Width, _columns * _sums))];
        _products = [.. settings.Select(_ => new double[entries * Width * Width])];

        MeanRecord[] means = [.. settings.Select(setting => new MeanRecord(setting, rough: true))];
        AlignedMatrix record = means[0].NewResult();
        double work = 0;
        int tried = 0;
        for (; tried < entries && work < (_points.Count < MinEntries ? 100 * WorkBudget : WorkBudget); tried++)
        {
            double[] x = _box.Guess;
            if (tried > 0)
            {
                _box.Sample(tried, x);
                Array.ForEach(_offsets is null ? [] : _linear, a => x[a] = _box.Guess[a]);
            }

            bool defined = true;
            for (int s = 0; s < settings.Length && defined; s++)
            {
                cancellation.ThrowIfCancellationRequested();
                defined = means[s].Evaluate(x, record);
                work += means[s].Work;
                Store(s, record);
            }

            if (defined)
            {
                _points.Add(x);
            }
        }

        WorkPerPoint = work / tried * settings.Max(setting => SpreadAccuracy.FinePerRough(setting.System));
        _reach = 2 * Math.Pow(_points.Count, -1.0 / Math.Max(1, _dynamic.Length));
        if (_points.Count < MinEntries / 4)
        {
            throw new ModelException(
                "The mean record is undefined, or takes too much work, nearly everywhere within the bounds. The work grows "
                + "with the dimension and with the fastest rate times the record's length: "
                + "check the units, and narrow the bounds.");
        }
    }

    /// <summary>Roughly the nanoseconds that the mean records of all settings take at one point.</summary>
    public double WorkPerPoint { get; }

    private int Width => 1 + _linear.Length;

    /// <summary>
    /// Up to <paramref name="count"/> well-separated peaks of the contrast, the highest first, in unit coordinates.
    /// </summary>
    public List<double[]> Peaks(RecordStatistics statistics, int count, Mixer? mixer)
    {
        // With a mixer undone, an offset must move that much further for the same effect.
        double[] overlaps = Overlaps(statistics, mixer), gains = [.. _offsetOf.Select(k => k < 0 ? 1 : mixer?.Gains[k] ?? 1)];
        var higher = new List<int>();
        var peaks = new List<int>();
        foreach (int entry in Best(statistics, overlaps, gains, 16 * count).TakeWhile(_ => peaks.Count < count))
        {
            // The first few are tried regardless, since two close maxima can share one peak of a coarse table.
            if (higher.Count < count / 4 || !higher.Exists(other => AreNeighbours(entry, other, statistics)))
            {
                peaks.Add(entry);
            }

            higher.Add(entry);
        }

        List<double[]> starts = peaks.ConvertAll(entry =>
        {
            double[] x = [.. _points[entry]], shifts = new double[_linear.Length];
            Cost(statistics, overlaps, gains, entry, shifts);
            foreach (var (i, a) in _linear.Index())
            {
                x[a] = _box.Confine(a, x[a] + (gains[i] * shifts[i]));
            }

            return x;
        });
        ArrayPool<double>.Shared.Return(overlaps);
        return starts;
    }

    public static int Sums(int bins, int columns, int detail) => Math.Min(bins, Math.Clamp(3 * detail / 2 / columns, 40, 4096));

    // As many entries as the box and the records' detail call for, and as the memory allows.
    public static int Entries(int dynamic, int detail, int settings, int length, int width)
    {
        int usual = dynamic switch { 0 => 64, 1 => 512, 2 => 2048, 3 => 4096, 4 => 8192, _ => 16384 };
        int wanted = usual * Math.Clamp(detail / 48, 1, 8);
        long perEntry = (long)settings * width * (AlignedMatrix.Pad(length) + width);
        int entries = (int)Math.Min(wanted, Math.Max(UsualNumbers / perEntry, Math.Min(512, MaxNumbers / perEntry)));
        return entries >= MinEntries
            ? entries
            : throw new ModelException(
                "The search table would exceed 256 MB. Use fewer settings or columns, or fit fewer gains and offsets.");
    }

    private void Store(int setting, AlignedMatrix record)
    {
        int first = _points.Count * Width;
        Lanes.AddScaled(_offsets?[setting], -1, record.Row(0));
        for (int i = 0; i < Width; i++)
        {
            Coarsen(record.Row(i == 0 ? 0 : 1 + _linear[i - 1]), _records[setting].Row(first + i));
        }

        MatrixView rows = _records[setting].Slice(first, Width);
        MatrixKernels.Dots(rows, rows, _products[setting].AsSpan(first * Width), Width);
    }

    // An orthonormal projection, so distances keep their meaning.
    private void Coarsen(ReadOnlySpan<double> fine, Span<double> coarse)
    {
        for (int k = 0; k < _columns; k++)
        {
            for (int j = 0, from = 0; j < _sums; j++)
            {
                int to = (int)((j + 1L) * _bins / _sums);
                coarse[(k * _sums) + j] = TensorPrimitives.Sum(fine.Slice((k * _bins) + from, to - from)) / Math.Sqrt(to - from);
                from = to;
            }
        }
    }

    // Each row of the table times the mean record, over all settings. The array is rented.
    private double[] Overlaps(RecordStatistics statistics, Mixer? mixer)
    {
        int rows = _points.Count * Width;
        var mean = new AlignedMatrix(1, _columns * _sums);
        double[] overlaps = ArrayPool<double>.Shared.Rent(2 * rows);
        Span<double> sum = overlaps.AsSpan(0, rows), one = overlaps.AsSpan(rows, rows);
        sum.Clear();
        foreach (int setting in statistics.Active)
        {
            double[]? centred = _offsets?[setting].ToArray();
            if (centred is not null)
            {
                mixer?.Undo(centred);
                TensorPrimitives.Subtract(statistics[setting].Mean.Row(0), centred, centred);
            }

            Coarsen(centred ?? statistics[setting].Mean.Row(0), mean.Row(0));
            MatrixKernels.Dots(_records[setting].Slice(0, rows), mean.View, one, 0);
            TensorPrimitives.MultiplyAdd(one, statistics.Share(setting), sum, sum);
        }

        return overlaps;
    }

    // The entries of lowest cost, the best first.
    private IEnumerable<int> Best(RecordStatistics statistics, double[] overlaps, double[] gains, int count)
    {
        var worstFirst = new PriorityQueue<int, double>(count);
        var shifts = new double[_linear.Length];
        for (int entry = 0; entry < _points.Count; entry++)
        {
            double merit = -Cost(statistics, overlaps, gains, entry, shifts);
            if (worstFirst.Count < count)
            {
                worstFirst.Enqueue(entry, merit);
            }
            else
            {
                worstFirst.EnqueueDequeue(entry, merit);
            }
        }

        return worstFirst.UnorderedItems.OrderByDescending(item => item.Priority).Select(item => item.Element);
    }

    private double Cost(RecordStatistics statistics, double[] overlaps, double[] gains, int entry, Span<double> shifts)
    {
        Span<double> products = stackalloc double[Width * Width];
        foreach (int setting in statistics.Active)
        {
            Span<double> own = _products[setting].AsSpan(entry * products.Length, products.Length);
            Lanes.AddScaled(own, statistics.Share(setting), products);
        }

        shifts.Clear();
        return FitLinear(_points[entry], gains, overlaps.AsSpan(entry * Width, Width), products, shifts);
    }

    // Coordinate descent within the bounds. Returns |mean - record|^2 / 2, up to a constant.
    private double FitLinear(
        double[] x, double[] gains, ReadOnlySpan<double> overlaps, ReadOnlySpan<double> products, Span<double> shifts)
    {
        double cost = (products[0] / 2) - overlaps[0];
        for (int sweep = 0; sweep < 10 && shifts.Length > 0; sweep++)
        {
            double before = cost;
            for (int i = 0; i < shifts.Length; i++)
            {
                ReadOnlySpan<double> row = products.Slice((1 + i) * Width, Width);
                double slope = overlaps[1 + i] - row[0] - TensorPrimitives.Dot<double>(row[1..], shifts);
                double now = (x[_linear[i]] / gains[i]) + shifts[i];
                double move = row[1 + i] > 0 ? Math.Clamp(slope / row[1 + i], -now, Math.Max(-now, (1 / gains[i]) - now)) : 0;
                shifts[i] += move;
                cost -= move * (slope - (move * row[1 + i] / 2));
            }

            if (before - cost < 1e-6 * Math.Abs(cost))
            {
                break;
            }
        }

        return cost;
    }

    // Near in the box, and alike in shape. A symmetry gives like records far apart, and a frequency unlike ones close by.
    private bool AreNeighbours(int first, int second, RecordStatistics statistics)
    {
        double[] one = _points[first], other = _points[second];
        foreach (int a in _dynamic)
        {
            if (Math.Abs(_box.Difference(a, one[a], other[a])) > _reach)
            {
                return false;
            }
        }

        double overlap = 0, firstEnergy = 0, secondEnergy = 0;
        foreach (int setting in statistics.Active)
        {
            for (int k = 0; k < _columns; k++)
            {
                Span<double> u = _records[setting].Row(first * Width).Slice(k * _sums, _sums);
                Span<double> v = _records[setting].Row(second * Width).Slice(k * _sums, _sums);
                double uSum = TensorPrimitives.Sum<double>(u), vSum = TensorPrimitives.Sum<double>(v);
                overlap += TensorPrimitives.Dot<double>(u, v) - (uSum * vSum / _sums);
                firstEnergy += TensorPrimitives.SumOfSquares<double>(u) - (uSum * uSum / _sums);
                secondEnergy += TensorPrimitives.SumOfSquares<double>(v) - (vSum * vSum / _sums);
            }
        }

        return overlap >= 0.7 * Math.Sqrt(Math.Max(0, firstEnergy * secondEnergy));
    }
}
