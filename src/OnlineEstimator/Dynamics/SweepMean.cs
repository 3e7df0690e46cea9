namespace OnlineSme.Dynamics;

/// <summary>The expected result at each point of a table, with its derivatives.</summary>
/// <remarks>Results are complex, in the delivered units: I + iQ, or real for one column.</remarks>
internal sealed class SweepValues(int parameters)
{
    private Complex[] _jets = [];
    private double[] _signals = [], _rates = [];

    /// <summary>How many points it holds.</summary>
    public int Count { get; private set; }

    /// <summary>mu, and then its derivative along each unit coordinate.</summary>
    public Span<Complex> this[int point] => _jets.AsSpan(point * (1 + parameters), 1 + parameters);

    /// <summary>s, the mean of the operator.</summary>
    public Span<double> Signals => _signals.AsSpan(0, Count);

    /// <summary>ds / dT, if it was asked for.</summary>
    public Span<double> Rates => _rates.AsSpan(0, Count);

    public void Resize(int count)
    {
        Count = count;
        if (_signals.Length < count)
        {
            int room = count + (count / 4);
            _jets = new Complex[room * (1 + parameters)];
            _signals = new double[room];
            _rates = new double[room];
        }
    }
}

/// <summary>mu = gain * Tr[O rho(T)] + offset at a plan's points, and G = d mu / d theta. For one thread.</summary>
/// <param name="plan">The points.</param>
/// <param name="rough">For scanning the box: it gives only <see cref="SweepValues.Signals"/>, and less precisely.</param>
internal sealed class SweepMean(SweepPlan plan, bool rough = false) : IStopReader
{
    private const double WorkPerPoint = 100;

    // Sums of products of these must not overflow.
    private const double Largest = 1e50;

    private readonly ParameterBox _box = plan.Settings[0].Box;
    private readonly CourseFollower?[] _followers = new CourseFollower?[plan.Settings.Count];
    private CourseFollower _follower = null!;
    private ReadoutModel _model = null!;
    private SweepValues _result = null!;
    private bool _moderate;

    public SweepPlan Plan => plan;

    /// <summary>As of the last evaluation.</summary>
    public DetectorValues Detectors { get; } = new(plan);

    /// <summary>Roughly the nanoseconds that the last evaluation took.</summary>
    public double Work { get; private set; }

    /// <summary>False where the model is undefined. Allocates only when there are new points.</summary>
    /// <param name="x">The point, in the box's unit coordinates.</param>
    /// <param name="result">Takes the values.</param>
    /// <param name="withRates">Whether <see cref="SweepValues.Rates"/> are wanted.</param>
    public bool Evaluate(ReadOnlySpan<double> x, SweepValues result, bool withRates = false)
    {
        Span<double> theta = stackalloc double[x.Length];
        _box.ToTheta(x, theta);

        // 1 / t1 has no value at a bound of 0; its limit from inside stands in.
        return EvaluateAt(theta, result, withRates) || (_box.MoveOffBounds(x, theta) && EvaluateAt(theta, result, withRates));
    }

    void IStopReader.Read(int point, ReadOnlySpan<double> signals, ReadOnlySpan<double> rates)
    {
        int d = plan.DetectorOf[point], stride = _follower.Stride;
        double signal = 0, rate = 0;
        for (int k = 0; k < rates.Length; k++)
        {
            signal += Detectors[d, Readout.FirstTerm + k] * signals[k * stride];
            rate += Detectors[d, Readout.FirstTerm + k] * rates[k];
        }

        _result.Signals[point] = signal;
        _result.Rates[point] = rate;
        _moderate &= Math.Abs(signal) < Largest;
        if (rough)
        {
            return;
        }

        // The product rule, through the operator, the state, the time, the gain and the offset.
        Span<Complex> jet = _result[point];
        Complex gain = Detectors.Pair(d, Readout.Gain);
        jet[0] = gain.Times(signal) + Detectors.Pair(d, Readout.Offset);
        int[] followed = _follower.Followed;
        bool timeMoves = _model.TimeIsFitted && Detectors[d, Readout.Time] >= 0;
        for (int a = 0, next = 0; a < _box.Count; a++)
        {
            bool isFollowed = next < followed.Length && followed[next] == a;
            next += isFollowed ? 1 : 0;
            double slope = timeMoves ? rate * Detectors.Slope(d, Readout.Time, a) : 0;
            for (int k = 0; k < rates.Length; k++)
            {
                slope += Detectors.Slope(d, Readout.FirstTerm + k, a) * signals[k * stride];
                slope += isFollowed ? Detectors[d, Readout.FirstTerm + k] * signals[(k * stride) + next] : 0;
            }

            jet[1 + a] =
                gain.Times(slope) + Detectors.PairSlope(d, Readout.Gain, a).Times(signal) + Detectors.PairSlope(d, Readout.Offset, a);
        }

        foreach (Complex value in jet)
        {
            _moderate &= Math.Abs(value.Real) + Math.Abs(value.Imaginary) < Largest;
        }
    }

    private bool EvaluateAt(ReadOnlySpan<double> theta, SweepValues result, bool withRates)
    {
        plan.Update();
        result.Resize(plan.Points.Count);
        _result = result;
        _moderate = true;
        Work = WorkPerPoint * plan.Points.Count;
        if (!Detectors.Evaluate(theta, withSlopes: !rough))
        {
            return false;
        }

        foreach (Course course in plan.Courses)
        {
            _model = plan.Settings[course.Setting];
            _follower = _followers[course.Setting] ??= new(_model, rough);
            if (_model.TimeIsFitted)
            {
                Retime(CollectionsMarshal.AsSpan(course.Stops));
            }

            bool defined = _follower.Follow(course, theta, withRates || (_model.TimeIsFitted && !rough), this);
            Work += _follower.Work;
            if (!defined || Work > Propagator.WorkLimit)
            {
                return false;
            }
        }

        return _moderate;
    }

    private void Retime(Span<(double Time, int Point)> stops)
    {
        foreach (ref var stop in stops)
        {
            stop.Time = Math.Max(0, Detectors[plan.DetectorOf[stop.Point], Readout.Time]);
        }

        stops.Sort();
    }
}
