namespace OnlineSme.Inference;

/// <summary>Why a climb ended.</summary>
internal enum ClimbEnd
{
    Converged,
    OutOfSteps,

    /// <summary>The contrast still rises, but the model is undefined further on.</summary>
    AtEdge,
}

/// <summary>
/// Climbs to the nearest maximum of the contrast within the box, by damped Gauss-Newton steps. Does not allocate.
/// </summary>
internal sealed class GaussNewton<TPoint, TData>(IObjective<TPoint, TData> objective)
    where TPoint : BoxPoint
{
    private const double LongestStep = 0.25;

    // A step stops short of a bound until it is this close. Where the record depends on a parameter's square, the bound at 0 is
    // a stationary point, and landing on it too soon would end the climb.
    private const double NearBound = 1e-4;

    // Levenberg and Marquardt's damping follows a step's quality: its fall in cost over the predicted one.
    private const double GoodStep = 0.7, PoorStep = 0.2;
    private const double AfterGood = 1.0 / 6, AfterPoor = 2, AfterFailed = 5;
    private const double LeastAfterPoor = 1e-5, LeastAfterFailed = 1e-4, HopelessDamping = 1e12;

    // A step that gains less than this share of the cost is in the quadratic's range, and can teach its curvature.
    private const double SmallGain = 0.01;

    // Lets a singular information matrix through.
    private const double Ridge = 1e-13;

    private readonly ParameterBox _box = objective.Box;
    private readonly int _count = objective.Box.Count;
    private readonly double[] _step = new double[objective.Box.Count], _scales = new double[objective.Box.Count];
    private readonly bool[] _fixed = new bool[objective.Box.Count];
    private readonly SmallMatrix _system = new(objective.Box.Count);

    // What the residual adds to the Hessian, learnt from the steps. Without it, fits of a few shots converge slowly.
    private readonly SmallMatrix _curvature = new(objective.Box.Count);
    private TPoint _trial = objective.NewPoint();
    private double _damping;
    private bool _metEdge;

    public IObjective<TPoint, TData> Objective => objective;

    /// <summary>Where the climb starts and ends.</summary>
    public TPoint Point { get; private set; } = objective.NewPoint();

    public ClimbEnd End { get; private set; }

    /// <param name="statistics">The shots.</param>
    /// <param name="tolerance">How near the maximum is near enough, in standard errors.</param>
    /// <param name="maxSteps">The limit of steps.</param>
    /// <param name="costToBeat">A climb that levels off far above this cost gives up.</param>
    /// <returns>False if the model is undefined at the start.</returns>
    public bool Climb(TData statistics, double tolerance, int maxSteps, double costToBeat = double.PositiveInfinity)
    {
        // A climb that resumes where the last one ended keeps its curvature, and then mostly needs a single step.
        if (!Point.IsEvaluated)
        {
            _curvature.Clear();
        }

        if (!objective.Measure(Point, statistics))
        {
            return false;
        }

        _damping = 0;
        _metEdge = false;
        Array.Clear(_scales);
        End = Iterate(statistics, tolerance, maxSteps, costToBeat);
        SettleOnBounds(statistics);
        return true;
    }

    /// <summary>The variance of the mean record's samples: the model's, or less if the residual shows less.</summary>
    public double NoiseVariance(TData statistics) =>
        Math.Min(objective.Variance(statistics), 2 * Point.Cost / objective.Length);

    private ClimbEnd Iterate(TData statistics, double tolerance, int maxSteps, double costToBeat)
    {
        for (int steps = 0; steps < maxSteps; steps++)
        {
            double enough = Math.Max(tolerance * tolerance * NoiseVariance(statistics), 1e-4 * (Point.Cost - costToBeat));
            if (RemainingGain() <= enough)
            {
                return ClimbEnd.Converged;
            }

            double predicted = ChooseStep();
            bool lostInRounding = _damping > HopelessDamping || (predicted >= 0 && predicted <= 1e-15 * Point.Cost);
            if (lostInRounding)
            {
                return _metEdge ? ClimbEnd.AtEdge : ClimbEnd.Converged;
            }

            TryStep(statistics, predicted);
        }

        return _metEdge ? ClimbEnd.AtEdge : ClimbEnd.OutOfSteps;
    }

    // Steps close in on a bound that is a stationary point without ever reaching it, and just short of it the vanishing
    // information would pass as regular.
    private void SettleOnBounds(TData statistics)
    {
        for (int a = 0; a < _count; a++)
        {
            double bound = Math.Round(Point.X[a]);
            if (!_box.IsPeriodic(a) && Math.Abs(Point.X[a] - bound) is > 0 and < NearBound)
            {
                _trial.MoveTo(Point.X);
                _trial.X[a] = bound;
                if (objective.Measure(_trial, statistics) && _trial.Cost <= Point.Cost * (1 + 1e-13))
                {
                    (Point, _trial) = (_trial, Point);
                }
            }
        }
    }

    // score^T I^-1 score over the free parameters: the squared distance to the maximum, in the noise's metric.
    private double RemainingGain()
    {
        for (int a = 0; a < _count; a++)
        {
            bool pushesOut = _box.IsAtBound(a, Point.X[a]) && (Point.X[a] <= 0 ? Point.Score[a] <= 0 : Point.Score[a] >= 0);
            _fixed[a] = pushesOut || Point.Information[a, a] <= Point.Negligible;
            _scales[a] = Math.Max(Point.Information[a, a], _scales[a] / 4);
            _step[a] = 0;
        }

        return Solve(0, withCurvature: false) ? TensorPrimitives.Dot<double>(_step, Point.Score) : double.PositiveInfinity;
    }

    // Returns the fall in cost that the step should bring.
    private double ChooseStep()
    {
        for (bool limited = true; limited;)
        {
            if (!Solve(_damping, withCurvature: true))
            {
                return -1;
            }

            limited = false;
            for (int a = 0; a < _count && !limited; a++)
            {
                double room = _box.IsPeriodic(a) ? 1 : _step[a] < 0 ? Point.X[a] : 1 - Point.X[a];
                if (!_fixed[a] && Math.Abs(_step[a]) > Math.Min(room, LongestStep))
                {
                    _step[a] = Math.CopySign(room < NearBound ? room : Math.Min(0.9 * room, LongestStep), _step[a]);
                    _fixed[a] = limited = true;
                }
            }
        }

        return TensorPrimitives.Dot<double>(_step, Point.Score)
            - ((Point.Information.Quadratic(_step) + _curvature.Quadratic(_step)) / 2);
    }

    // Solves for the free parameters' steps, given those of the fixed ones.
    private bool Solve(double damping, bool withCurvature)
    {
        Span<double> solution = stackalloc double[_count];
        for (int a = 0; a < _count; a++)
        {
            solution[a] = _fixed[a] ? _step[a] : Point.Score[a];
            for (int b = 0; b < _count; b++)
            {
                double element = Point.Information[a, b] + (withCurvature ? _curvature[a, b] : 0);
                solution[a] -= !_fixed[a] && _fixed[b] ? element * _step[b] : 0;
                _system[a, b] = _fixed[a] || _fixed[b] ? 0 : element;
            }

            _system[a, a] += _fixed[a] ? 1 : (Ridge * Point.Information[a, a]) + (damping * _scales[a]);
        }

        bool solved = _system.Solve(solution);
        solution.CopyTo(_step);
        return solved;
    }

    private void TryStep(TData statistics, double predicted)
    {
        Span<double> x = stackalloc double[_count];
        for (int a = 0; a < _count; a++)
        {
            x[a] = _box.Confine(a, Point.X[a] + _step[a]);
        }

        _trial.MoveTo(x);
        bool defined = predicted > 0 && objective.Measure(_trial, statistics);
        double fall = defined ? Point.Cost - _trial.Cost : -1;
        _metEdge |= predicted > 0 && !defined;
        _damping = NextDamping(fall, predicted);
        if (fall > 0 && fall < SmallGain * Point.Cost)
        {
            LearnCurvature();
        }
        else
        {
            _curvature.Clear();
        }

        if (fall > 0)
        {
            (Point, _trial) = (_trial, Point);
        }
    }

    private double NextDamping(double fall, double predicted) => fall switch
    {
        // The learnt curvature may be to blame, so a step without it is tried before damping begins.
        <= 0 => Math.Max(AfterFailed * _damping, _curvature.Values.ContainsAnyExcept(0) ? 0 : LeastAfterFailed),
        _ when fall > GoodStep * predicted => AfterGood * _damping,
        _ when fall < PoorStep * predicted => Math.Max(AfterPoor * _damping, LeastAfterPoor),
        _ => _damping,
    };

    // The symmetric rank-one update that makes information + curvature explain how the score changed over the step.
    private void LearnCurvature()
    {
        Span<double> missing = stackalloc double[_count];
        double along = 0, size = 0;
        for (int a = 0; a < _count; a++)
        {
            missing[a] = Point.Score[a] - _trial.Score[a];
            for (int b = 0; b < _count; b++)
            {
                missing[a] -= (((Point.Information[a, b] + _trial.Information[a, b]) / 2) + _curvature[a, b]) * _step[b];
            }

            along += missing[a] * _step[a];
            size += Math.Abs(missing[a] * _step[a]);
        }

        // Where its terms nearly cancel, the update would blow up.
        for (int a = 0; a < _count && Math.Abs(along) > 0.01 * size; a++)
        {
            Lanes.AddScaled(missing, missing[a] / along, _curvature.Row(a));
        }
    }
}
