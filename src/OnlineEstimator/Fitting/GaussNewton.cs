using System.Numerics.Tensors;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Statistics;

namespace OnlineSme.Fitting;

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
internal sealed class GaussNewton
{
    private const double LongestStep = 0.25;

    // A step stops short of a bound until it is this close. Where the record depends on a parameter's square, the bound at 0 is
    // a stationary point, and landing on it too soon would end the climb.
    private const double NearBound = 1e-4;

    private readonly ParameterBox _box;
    private readonly int _count;
    private readonly int _length;
    private readonly double[] _step;
    private readonly double[] _scales;
    private readonly double[] _system;
    private readonly bool[] _fixed;

    // What the residual adds to the Hessian, learnt from the steps. Without it, fits of a few shots converge slowly.
    private readonly double[] _curvature;
    private ContrastPoint _trial;
    private double _damping;
    private bool _metEdge;

    public GaussNewton(PreparedModel prepared)
    {
        (_box, _count, _length) = (prepared.Box, prepared.Box.Count, prepared.Settings[0].Length);
        Contrast = new(prepared);
        (Point, _trial) = (Contrast.NewPoint(), Contrast.NewPoint());
        (_step, _scales, _fixed) = (new double[_count], new double[_count], new bool[_count]);
        (_system, _curvature) = (new double[_count * _count], new double[_count * _count]);
    }

    public Contrast Contrast { get; }

    /// <summary>Where the climb starts and ends.</summary>
    public ContrastPoint Point { get; private set; }

    public ClimbEnd End { get; private set; }

    /// <param name="statistics">The shots.</param>
    /// <param name="tolerance">How near the maximum is near enough, in standard errors.</param>
    /// <param name="maxSteps">The limit of steps.</param>
    /// <param name="costToBeat">A climb that levels off far above this cost gives up.</param>
    /// <returns>False if the model is undefined at the start.</returns>
    public bool Climb(RecordStatistics statistics, double tolerance, int maxSteps, double costToBeat = double.PositiveInfinity)
    {
        // A climb that resumes where the last one ended keeps its curvature, and then mostly needs a single step.
        if (!Point.Evaluated.AsSpan().Contains(true))
        {
            Array.Clear(_curvature);
        }

        if (!Contrast.Measure(Point, statistics))
        {
            return false;
        }

        (_damping, _metEdge, End) = (0, false, ClimbEnd.OutOfSteps);
        Array.Clear(_scales);
        for (int steps = 0; steps < maxSteps; steps++)
        {
            double enough = Math.Max(tolerance * tolerance * NoiseVariance(statistics), 1e-4 * (Point.Cost - costToBeat));
            if (RemainingGain() <= enough)
            {
                (End, _metEdge) = (ClimbEnd.Converged, false);
                break;
            }

            double predicted = ChooseStep();
            if (_damping > 1e12 || (predicted >= 0 && predicted <= 1e-15 * Point.Cost))
            {
                // No step can be told from rounding any more.
                End = ClimbEnd.Converged;
                break;
            }

            TryStep(statistics, predicted);
        }

        End = _metEdge ? ClimbEnd.AtEdge : End;
        SettleOnBounds(statistics);
        return true;
    }

    /// <summary>The variance of the mean record's samples: the model's, or less if the residual shows less.</summary>
    public double NoiseVariance(RecordStatistics statistics) => Math.Min(1.0 / statistics.Shots, 2 * Point.Cost / _length);

    // Steps close in on a bound that is a stationary point without ever reaching it, and just short of it the vanishing
    // information would pass as regular.
    private void SettleOnBounds(RecordStatistics statistics)
    {
        for (int a = 0; a < _count; a++)
        {
            double bound = Math.Round(Point.X[a]);
            if (!_box.IsPeriodic(a) && Math.Abs(Point.X[a] - bound) is > 0 and < NearBound)
            {
                _trial.MoveTo(Point.X);
                _trial.X[a] = bound;
                if (Contrast.Measure(_trial, statistics) && _trial.Cost <= Point.Cost * (1 + 1e-13))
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
            (double x, double score, double information) = (Point.X[a], Point.Score[a], Point.Information[a * (_count + 1)]);
            _fixed[a] = information <= Point.Negligible || (_box.IsAtBound(a, x) && (x <= 0 ? score <= 0 : score >= 0));
            (_step[a], _scales[a]) = (0, Math.Max(information, _scales[a] / 4));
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
            - ((SmallMatrix.Quadratic(Point.Information, _step) + SmallMatrix.Quadratic(_curvature, _step)) / 2);
    }

    // Solves for the free parameters' steps, given those of the fixed ones.
    private bool Solve(double damping, bool withCurvature)
    {
        Span<double> solution = stackalloc double[_count];
        for (int a = 0; a < _count; a++)
        {
            solution[a] = _fixed[a] ? _step[a] : Point.Score[a];
            for (int b = 0, at = a * _count; b < _count; b++, at++)
            {
                double element = Point.Information[at] + (withCurvature ? _curvature[at] : 0);
                solution[a] -= !_fixed[a] && _fixed[b] ? element * _step[b] : 0;
                _system[at] = _fixed[a] || _fixed[b] ? 0 : element;
            }

            // The small ridge lets a singular information matrix through.
            _system[a * (_count + 1)] += _fixed[a] ? 1 : (1e-13 * Point.Information[a * (_count + 1)]) + (damping * _scales[a]);
        }

        bool solved = SmallMatrix.Solve(_system, solution);
        solution.CopyTo(_step);
        return solved;
    }

    private void TryStep(RecordStatistics statistics, double predicted)
    {
        Span<double> x = stackalloc double[_count];
        for (int a = 0; a < _count; a++)
        {
            x[a] = _box.Confine(a, Point.X[a] + _step[a]);
        }

        _trial.MoveTo(x);
        bool defined = predicted > 0 && Contrast.Measure(_trial, statistics);
        double fall = defined ? Point.Cost - _trial.Cost : -1;
        _metEdge |= predicted > 0 && !defined;
        if (fall <= 0)
        {
            _damping = Math.Max(5 * _damping, _curvature.AsSpan().ContainsAnyExcept(0) ? 0 : 1e-4);
            Array.Clear(_curvature);
            return;
        }

        _damping = fall > 0.7 * predicted ? _damping / 6 : fall < 0.2 * predicted ? Math.Max(2 * _damping, 1e-5) : _damping;
        if (fall < 0.01 * Point.Cost)
        {
            LearnCurvature();
        }
        else
        {
            Array.Clear(_curvature);
        }

        (Point, _trial) = (_trial, Point);
    }

    // The symmetric rank-one update that makes information + curvature explain how the score changed over the step.
    private void LearnCurvature()
    {
        Span<double> missing = stackalloc double[_count];
        double along = 0, size = 0;
        for (int a = 0; a < _count; a++)
        {
            missing[a] = Point.Score[a] - _trial.Score[a];
            for (int b = 0, at = a * _count; b < _count; b++, at++)
            {
                missing[a] -= (((Point.Information[at] + _trial.Information[at]) / 2) + _curvature[at]) * _step[b];
            }

            (along, size) = (along + (missing[a] * _step[a]), size + Math.Abs(missing[a] * _step[a]));
        }

        for (int at = 0; at < _curvature.Length && Math.Abs(along) > 0.01 * size; at++)
        {
            _curvature[at] += missing[at / _count] * missing[at % _count] / along;
        }
    }
}
