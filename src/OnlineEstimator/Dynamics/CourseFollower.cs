namespace OnlineSme.Dynamics;

/// <summary>Takes each point's signals as the follower reaches it.</summary>
internal interface IStopReader
{
    /// <param name="point">Its number.</param>
    /// <param name="signals">Each s_k, as [k, jet] with the generator's stride.</param>
    /// <param name="rates">Each ds_k / dt, if they were asked for.</param>
    void Read(int point, ReadOnlySpan<double> signals, ReadOnlySpan<double> rates);
}

/// <summary>Evolves one setting's state along a <see cref="Course"/>. For one thread; does not allocate.</summary>
/// <remarks>
/// Under a constant generator, one Taylor series gives the signals as polynomials in time. Every stop within its reach is read
/// from those, so the cost hardly depends on how many times there are, or on their spacing.
/// </remarks>
internal sealed class CourseFollower
{
    // The fastest rate times a series' length, and the same for one that is only read at its start.
    private const double Reach = 3, Instant = 1e-4;

    // A coefficient may be undefined at t = 0 itself.
    private const double FirstInstant = 1e-12;

    private readonly ReadoutModel _model;
    private readonly GeneratorJet _generator;
    private readonly Propagator _propagator;
    private readonly SmoothDrive? _drive;
    private readonly double _precision;
    private readonly double[] _point, _series, _signals, _rates;
    private int _terms;

    /// <param name="model">The setting.</param>
    /// <param name="rough">For scanning the box: no derivatives, and less precision.</param>
    public CourseFollower(ReadoutModel model, bool rough)
    {
        _model = model;
        int controls = model.Readout.Detector.Controls, p = model.Box.Count;
        _generator = new(
            model.Equations,
            [.. model.Box.Widths, .. Enumerable.Repeat(1.0, controls)],
            rough ? [] : [.. model.Equations.DynamicParameters.Where(a => a < p)]);
        _propagator = new(_generator, 1);
        _drive = model.Readout.System.VariesSmoothly ? new(_generator, _propagator, 0, rough ? 1e-5 : 1e-8) : null;
        _precision = rough ? 1e-6 : SparsePropagator.FullPrecision;
        _point = new double[p + controls];
        _signals = new double[model.Readout.Terms * _generator.Stride];
        _rates = new double[model.Readout.Terms];
        _series = new double[SparsePropagator.MostTerms * _signals.Length];
    }

    public int[] Followed => _generator.Followed;

    public int Stride => _generator.Stride;

    /// <summary>Roughly the nanoseconds that the last course took.</summary>
    public double Work => Math.Min(_propagator.Work, Propagator.WorkLimit);

    /// <summary>False where the model is undefined.</summary>
    public bool Follow(Course course, ReadOnlySpan<double> theta, bool withRates, IStopReader reader)
    {
        theta.CopyTo(_point);
        course.Controls.CopyTo(_point, theta.Length);
        _generator.SetParameters(_point);
        _drive?.FeatureTime = course.FeatureTime;
        ReadOnlySpan<(double Time, int Point)> stops = CollectionsMarshal.AsSpan(course.Stops);
        if (!double.IsFinite(stops[0].Time + stops[^1].Time) || !_generator.Load(FirstInstant * _model.Readout.End))
        {
            return false;
        }

        _propagator.Start();
        double from = 0;
        for (int edge = 0; !stops.IsEmpty; edge++)
        {
            double to = Math.Min(stops[^1].Time, edge < course.Edges.Length ? course.Edges[edge] : double.MaxValue);
            if (!FollowPiece(from, to, ref stops, withRates, reader))
            {
                return false;
            }

            from = to;
        }

        return true;
    }

    // From one edge to the next. It takes the stops that it passes off the list.
    private bool FollowPiece(
        double now, double end, ref ReadOnlySpan<(double Time, int Point)> stops, bool withRates, IStopReader reader)
    {
        if (_drive is null && end > now && !_generator.Load((now + end) / 2))
        {
            return false;
        }

        while (!stops.IsEmpty && stops[0].Time <= end)
        {
            double reach = _drive is null ? Reach / _generator.Norm : 0;
            if (stops[0].Time - now > reach)
            {
                if (!Advance(now, stops[0].Time) || (_drive is not null && !_generator.Load(Math.BitDecrement(stops[0].Time))))
                {
                    return false;
                }

                now = stops[0].Time;
            }

            int count = 1;
            while (count < stops.Length && stops[count].Time <= Math.Min(end, now + reach))
            {
                count++;
            }

            double span = stops[count - 1].Time - now;
            double length = span > 0 ? span : Instant / (_generator.Norm + (1 / _model.Readout.End));
            if ((_terms = _propagator.Expand(length, _precision, advance: span > 0, _series)) == 0)
            {
                return false;
            }

            foreach (var (time, point) in stops[..count])
            {
                Sum((time - now) / length, length, withRates);
                reader.Read(point, _signals, _rates);
            }

            now = stops[count - 1].Time;
            stops = stops[count..];
        }

        return stops.IsEmpty || end <= now || Advance(now, end);
    }

    private bool Advance(double from, double to) => _drive?.Advance(from, to) ?? _propagator.Advance(to - from);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sum(double u, double length, bool withRates)
    {
        int width = _signals.Length;
        for (int lane = 0; lane < width; lane += Vector<double>.Count)
        {
            Vector<double> sum = default, at = new(u);
            for (int n = u == 0 ? 0 : _terms - 1; n >= 0; n--)
            {
                sum = Vector.MultiplyAddEstimate(sum, at, new Vector<double>(_series, (n * width) + lane));
            }

            sum.CopyTo(_signals, lane);
        }

        for (int k = 0; k < _rates.Length && withRates; k++)
        {
            double sum = 0;
            for (int n = _terms - 1; n >= 1; n--)
            {
                sum = (sum * u) + (n * _series[(n * width) + (k * _generator.Stride)]);
            }

            _rates[k] = sum / length;
        }
    }
}
