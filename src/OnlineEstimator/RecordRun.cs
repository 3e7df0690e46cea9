using OnlineSme.Contrast;
using OnlineSme.Diagnostics;
using OnlineSme.Inference;
using OnlineSme.Likelihood;

namespace OnlineSme;

/// <summary>An <see cref="Estimator"/>'s run of records: it wires the statistics, the methods and the schedule.</summary>
internal sealed class RecordRun : IRun
{
    private readonly ContrastTables _tables;
    private readonly EstimatorState _state;
    private readonly ContrastMethod _contrast;
    private readonly ContrastMethod? _window;

    // By kind, which is also the order in which they are fitted; null for one that is off.
    private readonly IMethod?[] _methods;
    private readonly ReviewSchedule _schedule;
    private readonly RowLoader _rows;
    private readonly (string? Fault, bool Clipped)[] _group;
    private readonly RecentRows _recent;
    private ContrastMethod? _tame;

    public RecordRun(ContrastTables tables, EstimatorState state)
    {
        _tables = tables;
        _state = state;
        _contrast = new(new(tables, state.Statistics), _ => state.Watch.Correlation.Test(), state.Machines);
        _window = state.Window is { } window
            ? new(
                new(tables, window.Total.Statistics),
                fit => PartComparison.OfWindow(fit, window.Blocks.Select(block => block.Statistics)),
                [],
                (window, state.Watch, _contrast.Maximum))
            : null;
        LikelihoodMethod? likelihood = state.Likelihood is null
            ? null
            : new(state.Likelihood, _contrast, TameContrast, guide => Publish(guide.Fit(), EstimatorKind.Contrast, guide));
        _methods = [_contrast, _window, likelihood];
        _schedule = new(state, _contrast, _window);
        _rows = new(tables);
        _group = new (string?, bool)[_rows.Capacity];
        _recent = new(tables);
    }

    public long Shots => _state.Statistics.Shots;

    public bool ReviewDue => _schedule.ReviewDue;

    public bool Reviewed => _schedule.Reviewed;

    public bool FitRequired => _schedule.Required != RequiredFit.None;

    private ContrastMethod? Guide => (_methods[(int)EstimatorKind.Likelihood] as LikelihoodMethod)?.Guide;

    public string? TryAdd(ReadOnlySpan<double> shot, ReadOnlySpan<double> controls, int setting, long averages, bool clipped)
    {
        string? rejection = Refusal(averages, controls) ?? _rows.Load(0, setting, shot);
        if (rejection is null)
        {
            _rows.Project(setting, 1);
            Take(0, shot, setting, averages, clipped);
        }

        return rejection;
    }

    public void AddBatch<TBatch>(scoped ref TBatch batch, int setting, long averages)
        where TBatch : IRowBatch, allows ref struct
    {
        for (int first = 0; first < batch.Count; first += _rows.Capacity)
        {
            int count = Math.Min(_rows.Capacity, batch.Count - first);
            for (int i = 0; i < count; i++)
            {
                bool loaded = _rows.TakesCounts && (_rows.TryLoad(i, setting, batch.Counts<short>(first + i))
                    || _rows.TryLoad(i, setting, batch.Counts<ushort>(first + i)));
                ReadOnlySpan<double> shot = loaded ? [] : batch.Read(first + i);
                _group[i] = (loaded ? null : _rows.Load(i, setting, shot), batch.IsClipped(first + i, shot));
            }

            _rows.Project(setting, count);
            for (int i = 0; i < count; i++)
            {
                string? rejection = Refusal(averages, batch.Controls(first + i)) ?? _group[i].Fault;
                if (rejection is null)
                {
                    Take(i, _state.Likelihood is null ? [] : batch.Read(first + i), setting, averages, _group[i].Clipped);
                }

                batch.Settle(first + i, rejection);
            }
        }
    }

    public void Refit()
    {
        if (Reviewed)
        {
            return;
        }

        _state.Window?.Update();
        if (_schedule.Required == RequiredFit.Review || !_contrast.TryRefit())
        {
            Review();
            return;
        }

        foreach (IMethod? method in _methods.AsSpan(1))
        {
            if (method?.TryRefit() == false)
            {
                method.Review();
            }
        }

        FinishFit();
    }

    public void Review()
    {
        _state.Window?.Update();
        Array.ForEach(_methods, method => method?.Review());
        _schedule.ReviewDone();
        FinishFit();
    }

    public Estimate Latest(EstimatorKind kind) =>
        Publish(_methods[(int)kind]!.Fit(), kind, (kind == EstimatorKind.Likelihood ? Guide : null) ?? _contrast);

    public IReadOnlyList<MeanTrace> Traces() => FitReadout.Traces(_contrast.Maximum);

    public IReadOnlyList<TrajectoryScore> RecentScores(int count) => FitReadout.Scores(_contrast.Maximum, _recent.Latest(count));

    public void Score(ReadOnlySpan<double> shot, ReadOnlySpan<double> controls, int setting, Span<double> score)
    {
        if ((Refusal(1, controls) ?? _rows.Load(0, setting, shot)) is string fault)
        {
            throw new ArgumentException(fault, nameof(shot));
        }

        ContrastFit fit = _contrast.Maximum;
        if (!fit.Defined || !fit.Function.Evaluate(fit.Point, setting))
        {
            throw new InvalidOperationException(Estimator.NoEstimate);
        }

        FitReadout.Score(fit, setting, _rows.Samples(0), score);
    }

    public byte[] Save() => _state.Write();

    public void EmptyWindow() => _state.Window?.DropBefore(long.MaxValue);

    private Estimate Publish(LocalFit fit, EstimatorKind kind, ContrastMethod contrast)
    {
        if (kind != EstimatorKind.Window && (_state.Watch.Log.Warning ?? contrast.Disagreement) is { } drift)
        {
            fit = fit with { Warnings = [drift, .. fit.Warnings] };
        }

        return fit.ToEstimate(kind, _tables.Model, _state.Watch.Log.Alarms);
    }

    private ContrastMethod? TameContrast() => _tame ??= _state.Tame?.Statistics is { } statistics
        ? new(new(_tables, statistics), _ => _state.Watch.Correlation.Test(), _state.TameMachines)
        : null;

    private string? Refusal(long averages, ReadOnlySpan<double> controls) => averages switch
    {
        Estimator.UnknownAverages => "unknown averages need a [readout]; give the number of shots in a row of a record",
        _ when Estimator.Refusal(averages, Shots) is string refusal => refusal,
        > 1 when _state.Likelihood is not null =>
            "the likelihood needs single shots, because averaging removes the noise that its filter follows; "
            + "use the contrast alone",
        _ => controls.IsEmpty ? null : _tables.Model.AdmitControls(controls, []),
    };

    // Adds the loaded row at a place in the group.
    private void Take(int place, ReadOnlySpan<double> shot, int setting, long averages, bool clipped)
    {
        if (FitRequired)
        {
            Refit();
        }

        var row = new Row
        {
            Setting = setting,
            Shots = averages,
            Position = Shots,
            Clipped = clipped,
            Delivered = shot,
            Samples = _rows.Samples(place),
            Coordinates = _rows.Coordinates(place, setting),
        };
        _recent.Add(_state.Statistics.Rows, row);
        _state.Add(row);
        _schedule.RowAdded(setting);
        if (_state.Watch.Revealed is not null)
        {
            _window?.Restart();
        }
    }

    private void FinishFit()
    {
        // Glitches would inflate the scale against which drift is judged.
        ContrastMethod? guide = Reviewed ? Guide : null;
        if (FitRequired && (guide ?? _contrast) is { Maximum.Defined: true } method)
        {
            _state.Watch.Linearise(method.Maximum, method.Findings);
        }

        _schedule.FitDone();
    }
}
