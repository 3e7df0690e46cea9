using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>Finds a setting's <see cref="ScoreBasis"/> by pivoted Gram-Schmidt on G at points all over the box.</summary>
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
    private readonly double _tolerance;
    private AlignedMatrix _vectors;
    private int _size;
    private double _work;

    private BasisBuilder(SettingModel setting, int settings)
    {
        _setting = setting;
        _mean = new(setting);
        _record = _mean.NewResult();
        int length = setting.Length, parameters = setting.Box.Count;

        // Past 0.45 m, projecting a shot costs more than keeping the full covariance.
        _limit = length <= MaxIdentity ? (int)(0.45 * length) : Math.Clamp(MaxNumbers / settings / length, 1, MaxSize);
        _pool = new(parameters * Math.Clamp(PoolNumbers / (length * parameters), 1, PoolPoints), length);
        _overlaps = new(_pool.Rows, _limit + 1);
        _vectors = new(Math.Min(_limit, 32), length);

        // The steps through a smooth drive leave small errors of their own, which are no part of G.
        _tolerance = setting.System.VariesSmoothly ? 3e-6 : 3e-7;
    }

    /// <param name="setting">The setting.</param>
    /// <param name="settings">How many settings share the budgets of work and memory.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static ScoreBasis Build(SettingModel setting, int settings, CancellationToken cancellation)
    {
        var builder = new BasisBuilder(setting, settings);
        bool fits = true;
        int point = 0, lastGrowth = 0;
        bool Affordable() => point < MinPoints || builder._work < WorkBudget / Math.Sqrt(settings);
        while (fits && point < Math.Min(MaxPoints, lastGrowth + QuietPoints) && Affordable())
        {
            int rows = 0, before = builder._size;
            for (int i = 0; i < builder._pool.Rows / setting.Box.Count && Affordable(); i++)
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
        return new(setting.Length, identity ? null : builder.Resized(Math.Max(1, builder._size)));
    }

    // Adds the rows of G at one point to the pool, at unit length.
    private int Collect(int point, int rows)
    {
        Span<double> x = stackalloc double[_setting.Box.Count];
        _setting.Box.Sample(point, x);
        bool defined = _mean.Evaluate(x, _record);
        _work += _mean.Work + (0.5 * x.Length * _size * _setting.Length);
        double rounding = 1e-7 * TensorPrimitives.Norm<double>(_record.Data);
        for (int a = 1; a <= x.Length && defined; a++)
        {
            // A row that is zero but for rounding would add a random direction.
            double norm = TensorPrimitives.Norm<double>(_record.Row(a));
            if (norm > 1e-5 * rounding)
            {
                TensorPrimitives.Divide(_record.Row(a), Math.Max(norm, rounding), _pool.Row(rows++));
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
        var vectors = new AlignedMatrix(rows, _setting.Length);
        _vectors.Data[..(_size * _vectors.Stride)].CopyTo(vectors.Data);
        return vectors;
    }
}
