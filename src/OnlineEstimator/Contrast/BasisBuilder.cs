using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>Finds a setting's <see cref="ScoreBasis"/> by pivoted Gram-Schmidt on G at points all over the box.</summary>
/// <remarks>
/// Under <c>calibrate</c>, the columns will be mixed by factors that are not yet known. One basis then serves each column, and
/// also holds the mean record and the <see cref="NoiseCosines"/>.
/// </remarks>
internal sealed class BasisBuilder
{
    /// <summary>The longest shot whose full covariance may be kept.</summary>
    public const int MaxIdentity = 1024;

    public const int MaxSize = 512;
    public const int MaxNumbers = 1 << 26, PoolNumbers = 1 << 22, PoolPoints = 48;
    private const int MaxPoints = 4096;

    // A basis is complete when this many points in a row have added nothing to it.
    private const int QuietPoints = 192;
    private const int MinPoints = 12;
    private const double WorkBudget = 2e9;

    private readonly SettingModel _setting;
    private readonly MeanRecord _mean;
    private readonly AlignedMatrix _record;
    private readonly AlignedMatrix _pool;
    private readonly AlignedMatrix _overlaps;
    private readonly int _limit;

    // The parts of a record that share the vectors, their length, and the first row of the mean record that is taken.
    private readonly int _parts, _length, _firstRow;
    private readonly double _tolerance;
    private AlignedMatrix _vectors;
    private int _size;
    private double _work;

    private BasisBuilder(SettingModel setting, int settings)
    {
        _setting = setting;
        _mean = new(setting);
        _record = _mean.NewResult();
        _parts = setting.System.Calibrates ? setting.Columns : 1;
        _firstRow = setting.System.Calibrates ? 0 : 1;
        _length = setting.Length / _parts;
        int length = setting.Length;

        // Past 0.45 m, projecting a shot costs more than keeping the full covariance.
        _limit = length <= MaxIdentity ? (int)(0.45 * length) : Math.Clamp(MaxNumbers / settings / length, 1, MaxSize);
        _limit = Math.Max(_limit / _parts, setting.System.Calibrates && length > MaxIdentity ? 2 * NoiseCosines.Most : 0);
        _pool = new(RowsPerPoint * Math.Clamp(PoolNumbers / (_length * RowsPerPoint), 1, PoolPoints), _length);
        _overlaps = new(_pool.Rows, _limit + 1);
        _vectors = new(Math.Min(_limit, 32), _length);

        // The steps through a smooth drive leave small errors of their own, which are no part of G.
        _tolerance = setting.System.VariesSmoothly ? 3e-6 : 3e-7;
    }

    private int RowsPerPoint => _parts * (_record.Rows - _firstRow);

    /// <param name="setting">The setting.</param>
    /// <param name="settings">How many settings share the budgets of work and memory.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static ScoreBasis Build(SettingModel setting, int settings, CancellationToken cancellation)
    {
        var builder = new BasisBuilder(setting, settings);
        bool fits = builder.AbsorbCosines();
        int point = 0, lastGrowth = 0;
        bool Affordable() => point < MinPoints || builder._work < WorkBudget / Math.Sqrt(settings);
        while (fits && point < Math.Min(MaxPoints, lastGrowth + QuietPoints) && Affordable())
        {
            int rows = 0, before = builder._size;
            for (int i = 0; i < builder._pool.Rows / builder.RowsPerPoint && Affordable(); i++)
            {
                cancellation.ThrowIfCancellationRequested();
                rows = builder.Collect(point++, rows);
            }

            fits = builder.Absorb(rows);
            lastGrowth = builder._size > before ? point : lastGrowth;
        }

        // Where the work ran out while the basis was still growing, the identity is the safer choice.
        bool complete = fits && builder._size > 0 && (point >= MaxPoints || point > lastGrowth);
        bool identity = !complete && setting.Length <= MaxIdentity;
        return new(setting.Length, identity ? null : builder.Finish());
    }

    private AlignedMatrix Finish()
    {
        int size = Math.Max(1, _size);
        var vectors = new AlignedMatrix(_parts * size, _setting.Length);
        for (int row = 0; row < vectors.Rows && _size > 0; row++)
        {
            _vectors.Row(row % size).CopyTo(vectors.Row(row)[(row / size * _length)..]);
        }

        return vectors;
    }

    private bool AbsorbCosines() =>
        _setting.System.Converters.Index().Where(each => each.Item is { Path.Calibrate: true, IsQ: false })
        .SelectMany(each => NoiseCosines.Of(_setting.FrontEnd, each.Index)).All(cosine =>
        {
            cosine.CopyTo(_pool.Row(0));
            return Absorb(1);
        });

    // Adds the rows of G at one point to the pool, at unit length.
    private int Collect(int point, int rows)
    {
        Span<double> x = stackalloc double[_setting.Box.Count];
        _setting.Box.Sample(point, x);
        bool defined = _mean.Evaluate(x, _record);
        _work += _mean.Work + (0.5 * x.Length * _size * _setting.Length);
        double rounding = 1e-7 * TensorPrimitives.Norm<double>(_record.Data);
        for (int a = _firstRow; a <= x.Length && defined; a++)
        {
            // A row that is zero but for rounding would add a random direction.
            double norm = TensorPrimitives.Norm<double>(_record.Row(a));
            for (int part = 0; part < _parts && norm > 1e-5 * rounding; part++)
            {
                TensorPrimitives.Divide(
                    _record.Row(a).Slice(part * _length, _length), Math.Max(norm, rounding), _pool.Row(rows++));
            }
        }

        return rows;
    }

    // False if the basis is full before the pool lies in its span.
    private bool Absorb(int rows)
    {
        RemoveSpan(0, rows, 0);
        while (rows > 0)
        {
            int pivot = 0;
            double largest = 0;
            for (int row = 0; row < rows; row++)
            {
                double norm = TensorPrimitives.Norm<double>(_pool.Row(row));
                (pivot, largest) = norm > largest ? (row, norm) : (pivot, largest);
            }

            if (largest < _tolerance || _size == _limit)
            {
                return largest < _tolerance;
            }

            // A second pass restores the orthogonality that cancellation cost.
            RemoveSpan(pivot, 1, 0);
            _vectors = _size < _vectors.Rows ? _vectors : Resized(Math.Min(_limit, 2 * _size));
            TensorPrimitives.Divide(_pool.Row(pivot), TensorPrimitives.Norm<double>(_pool.Row(pivot)), _vectors.Row(_size++));
            RemoveSpan(0, rows, _size - 1);
        }

        return true;
    }

    private void RemoveSpan(int firstRow, int rows, int firstVector)
    {
        MatrixView vectors = _vectors.Slice(firstVector, _size - firstVector), pool = _pool.Slice(firstRow, rows);
        MatrixKernels.Dots(vectors, pool, _overlaps.Data, _overlaps.Stride);
        TensorPrimitives.Negate(_overlaps.Data, _overlaps.Data);
        MatrixKernels.Multiply(_overlaps.Slice(0, rows), vectors, pool, add: true);
    }

    private AlignedMatrix Resized(int rows)
    {
        var vectors = new AlignedMatrix(rows, _length);
        _vectors.Data[..(_size * _vectors.Stride)].CopyTo(vectors.Data);
        return vectors;
    }
}
