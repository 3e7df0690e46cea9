using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;
using OnlineSme.Sweeps;

namespace OnlineSme;

/// <summary>An <see cref="Estimator"/>'s run with a <c>[readout]</c>: it wires the statistics and the methods.</summary>
/// <remarks>Reviews thin out as they do under <see cref="ReviewSchedule"/>, and also come when the points have grown.</remarks>
internal sealed class SweepRun : IRun
{
    // The shares by which the shots, or else the points, grow between reviews.
    private const double Growth = 0.125, PointGrowth = 0.5, ShortestWindow = 256;
    private const double Largest = 1e40;

    private readonly SweepTables _tables;
    private readonly SweepState _state;
    private readonly SweepMethod _contrast;
    private readonly SweepMethod? _window;
    private readonly double[] _point;
    private readonly (int Point, long Shots, Complex Result)[] _recent = new (int, long, Complex)[RecentRows.Capacity];
    private Suggester? _suggester;
    private long _added, _reviewedShots = -1, _fittedShots = -1;
    private double _nextRequired;
    private int _reviewedPoints, _savedLength;

    public SweepRun(SweepTables tables, SweepState state)
    {
        var plan = new SweepPlan(tables.Settings, state.Points);
        _tables = tables;
        _state = state;
        _contrast = new(new(tables, state, plan, state.Statistics), state);
        _window = state.Window is { } window ? new(new(tables, state, plan, window.Total), state, _contrast.Maximum) : null;
        _point = new double[1 + tables.Model.Controls.Count];
    }

    public long Shots => _state.Statistics.Shots;

    public bool Reviewed => Shots == 0 || Shots == _reviewedShots;

    public bool FitRequired { get; private set; }

    public bool ReviewDue => !Reviewed && (FitRequired || _contrast.AwaitsChecks || _window?.AwaitsChecks == true
        || Shots - _reviewedShots >= Gap || _state.Points.Count > (1 + PointGrowth) * _reviewedPoints);

    private double Gap => (_contrast.Findings.IsComplete ? Growth : 1) * (_window is null
        ? _reviewedShots
        : Math.Min(_reviewedShots, Math.Max(_tables.Model.Estimation.Window, ShortestWindow)));

    /// <summary>The merger of any number of saved states.</summary>
    public static SweepState Read(SweepTables tables, List<ReadOnlyMemory<byte>> saved)
    {
        List<SweepState> parts = saved.ConvertAll(part => EstimatorState.Format.Read(part.Span, reader =>
        {
            EstimatorState.RequireBasis(reader, tables.BasisId);
            var state = new SweepState(tables.Model);
            state.Read(reader);
            return state;
        }));
        parts.Skip(1).ToList().ForEach(part => parts[0].Merge(part));
        return parts.FirstOrDefault() ?? new(tables.Model);
    }

    public string? TryAdd(ReadOnlySpan<double> shot, ReadOnlySpan<double> controls, int setting, long averages, bool clipped)
    {
        bool unknown = averages == Estimator.UnknownAverages;
        averages = unknown ? 1 : averages;
        if ((Estimator.Refusal(averages, Shots) ?? Locate(shot, controls, setting) ?? Refusal(unknown)) is string rejection)
        {
            return rejection;
        }

        if (FitRequired)
        {
            Review();
        }

        var row = new Row { Setting = _state.Points.Add(_point), Shots = averages, Position = Shots, Samples = shot };
        _state.AveragesUnknown = unknown;
        _state.Add(row);
        _recent[_added++ % _recent.Length] = (row.Setting, averages, SweepStatistics.ValueOf(shot));
        if (_state.Watch.Revealed is not null)
        {
            _window?.Restart();
        }

        // The watch starts from these fits, so they depend on the rows alone.
        FitRequired = _state.Statistics.Rows >= TestLevels.EnoughRows && Shots >= _nextRequired;
        _nextRequired = FitRequired ? 2.0 * Shots : _nextRequired;
        return null;
    }

    public void Refit()
    {
        if (Reviewed || Shots == _fittedShots)
        {
            return;
        }

        _state.Window?.Update();
        if (FitRequired || !_contrast.TryRefit())
        {
            Review();
        }
        else if (_window?.TryRefit() == false)
        {
            _window.Review();
        }

        _fittedShots = Shots;
    }

    public void Review()
    {
        _state.Window?.Update();
        _contrast.Review();
        _window?.Review();
        _reviewedShots = Shots;
        _reviewedPoints = _state.Points.Count;
        if (FitRequired && _contrast.Maximum.Defined)
        {
            _state.Watch.Linearise(_contrast.Maximum);
        }

        FitRequired = false;
    }

    public Estimate Latest(EstimatorKind kind)
    {
        LocalFit fit = (kind == EstimatorKind.Window ? _window! : _contrast).Fit();
        if (kind != EstimatorKind.Window && (_state.Watch.Log.Warning ?? _contrast.Disagreement) is { } drift)
        {
            fit = fit with { Warnings = [drift, .. fit.Warnings] };
        }

        return fit.ToEstimate(kind, _tables.Model, _state.Watch.Log.Alarms);
    }

    public List<SweepPoint> Suggest(int[] targets, int count)
    {
        PointTable grid = _tables.Grid;
        return (_suggester ??= new(_tables, _state)).Next(_window ?? _contrast, targets, count)
            .ConvertAll(j => new SweepPoint(_tables.Model.Settings[grid.Setting(j)], grid.Controls(j).ToArray()));
    }

    public List<SweepTrace> Traces() => SweepReadout.Traces(_contrast.Maximum);

    public IReadOnlyList<TrajectoryScore> RecentScores(int count)
    {
        List<TrajectoryScore> scores = [];
        for (long i = Math.Max(0, _added - Math.Min(count, _recent.Length)); i < _added; i++)
        {
            var (point, shots, result) = _recent[i % _recent.Length];
            var score = new double[_tables.Box.Count];
            if (SweepReadout.TryScore(_contrast.Maximum, point, result, score))
            {
                long row = _state.Statistics.Rows - (_added - i);
                scores.Add(new(row, _tables.Model.Settings[_state.Points.Setting(point)], shots, score));
            }
        }

        return scores;
    }

    public void Score(ReadOnlySpan<double> shot, ReadOnlySpan<double> controls, int setting, Span<double> score)
    {
        int point = Locate(shot, controls, setting) is string fault
            ? throw new ArgumentException(fault, nameof(shot))
            : _state.Points.Find(_point);
        if (!SweepReadout.TryScore(_contrast.Maximum, point, SweepStatistics.ValueOf(shot), score))
        {
            throw _contrast.Maximum.Defined
                ? new ArgumentException("The estimate holds no shot at this point.", nameof(controls))
                : new InvalidOperationException(Estimator.NoEstimate);
        }
    }

    public byte[] Save()
    {
        byte[] saved = EstimatorState.Format.Write(
            writer =>
            {
                writer.Write(_tables.BasisId);
                _state.Write(writer);
            },
            _savedLength);
        _savedLength = saved.Length;
        return saved;
    }

    public void EmptyWindow() => _state.Window?.DropBefore(long.MaxValue);

    // Leaves the row's point in its field. Returns null, or what is wrong with the row.
    private string? Locate(ReadOnlySpan<double> shot, ReadOnlySpan<double> controls, int setting)
    {
        Model model = _tables.Model;
        ArgumentOutOfRangeException.ThrowIfNegative(setting);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(setting, model.Settings.Count);
        _point[0] = setting;
        double size = TensorPrimitives.SumOfMagnitudes(shot);
        return shot.Length != model.ShotLength
            ? Invariant($"the shot has {shot.Length} numbers, but a result has {model.ShotLength}")
            : double.IsNaN(size) ? "the result is NaN"
            : size > Largest ? "the result is infinite, or so large that it would overflow the sums"
            : model.AdmitControls(controls, _point.AsSpan(1));
    }

    private string? Refusal(bool unknown) =>
        Shots > 0 && unknown != _state.AveragesUnknown
            ? $"its averages are {(unknown ? "unknown" : "known")}, unlike those of the run's other rows, "
                + "so it cannot be weighted"
        : _state.Points.Count >= ModelLimits.Points && _state.Points.Find(_point) < 0
            ? Invariant($"the run has its limit of {ModelLimits.Points:N0} distinct points; ")
                + "round the controls to a grid, or measure the points that it has"
        : null;
}
