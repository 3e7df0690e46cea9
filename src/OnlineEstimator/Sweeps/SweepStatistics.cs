using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>
/// The <see cref="PointMoments"/> of each point that has rows. A row's setting is here the number of its point.
/// </summary>
internal sealed class SweepStatistics : IWindowBlock<SweepStatistics>
{
    private PointMoments[] _points = [];
    private readonly List<int> _active = [];

    /// <summary>Those of all rows, as if they had one point.</summary>
    public PointMoments All { get; private set; }

    public long Shots => All.Shots;

    public long Rows => All.Rows;

    /// <summary>The points that have rows, in the order of their first.</summary>
    public ReadOnlySpan<int> Active => CollectionsMarshal.AsSpan(_active);

    public PointMoments this[int point] => point < _points.Length ? _points[point] : default;

    public static Complex ValueOf(ReadOnlySpan<double> samples) => new(samples[0], samples.Length > 1 ? samples[1] : 0);

    /// <summary>The fraction of all shots that a point has, which is its weight in the contrast.</summary>
    public double Share(int point) => (double)_points[point].Shots / Shots;

    public void Add(in Row row) =>
        Add(row.Setting, new(1, row.Shots, ValueOf(row.Samples), MeanTime: row.Position + (row.Shots / 2.0)));

    public void Add(int point, in PointMoments rows)
    {
        if (point >= _points.Length)
        {
            Array.Resize(ref _points, 16 + point + (point / 4));
        }

        if (_points[point].Rows == 0)
        {
            _active.Add(point);
        }

        _points[point] += rows;
        All += rows;
    }

    public void Merge(SweepStatistics other)
    {
        foreach (int point in other.Active)
        {
            Add(point, other._points[point]);
        }
    }

    public void Clear()
    {
        foreach (int point in Active)
        {
            _points[point] = default;
        }

        _active.Clear();
        All = default;
    }

    /// <summary>Gives point j the number numbers[j].</summary>
    public void Renumber(int[] numbers) => Rebuild((point, rows) => (numbers[point], rows));

    public void Stretch(double from, double to, double scale) => Rebuild((point, rows) => (point, rows with
    {
        MeanTime = to + (scale * (rows.MeanTime - from)),
        TimeSquares = scale * scale * rows.TimeSquares,
        TimeProducts = scale * rows.TimeProducts,
    }));

    public void Write(BinaryWriter writer)
    {
        writer.Write(_active.Count);
        foreach (int point in Active)
        {
            writer.Write(point);
            _points[point].Write(writer);
        }
    }

    public void Read(SavedReader reader)
    {
        for (int count = reader.ReadCount(); count > 0; count--)
        {
            Add(reader.ReadCount(SweepState.MostMergedPoints), PointMoments.Read(reader));
        }
    }

    private void Rebuild(Func<int, PointMoments, (int Point, PointMoments Rows)> change)
    {
        var changed = _active.ConvertAll(point => change(point, _points[point]));
        Clear();
        changed.ForEach(each => Add(each.Point, each.Rows));
    }
}
