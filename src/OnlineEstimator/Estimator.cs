using OnlineSme.Contrast;
using OnlineSme.Diagnostics;
using OnlineSme.Inference;
using OnlineSme.Likelihood;

namespace OnlineSme;

/// <summary>One run's running statistics and estimates. For one thread at a time.</summary>
/// <remarks>
/// For a file, <see cref="Add"/> every row and call <see cref="Fit"/>. For a live stream, call <see cref="Refit"/> and
/// <see cref="Latest"/> as often as wanted, and <see cref="Review"/> whenever <see cref="ReviewDue"/>.
/// </remarks>
public sealed class Estimator
{
    private const long MaxAverages = 1_000_000_000_000;
    private const long MaxShots = long.MaxValue / 2;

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

    /// <summary>Starts a run with no shots.</summary>
    public Estimator(PreparedModel prepared)
        : this(prepared ?? throw new ArgumentNullException(nameof(prepared)), new EstimatorState(prepared.Tables))
    {
    }

    private Estimator(PreparedModel prepared, EstimatorState state)
    {
        ContrastTables tables = prepared.Tables;
        Prepared = prepared;
        _state = state;
        _contrast = new(new(tables, state.Statistics), _ => state.Watch.Correlation.Test(), state.Machines);
        _window = state.Window is { } window
            ? new(
                new(tables, window.Total),
                fit => PartComparison.OfWindow(fit, window.Blocks),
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
        Kinds = [.. Enum.GetValues<EstimatorKind>().Where(kind => _methods[(int)kind] is not null)];
    }

    /// <summary>The model and its tables.</summary>
    public PreparedModel Prepared { get; }

    /// <summary>Shots so far; an averaged row counts as that many.</summary>
    public long Shots => _state.Statistics.Shots;

    /// <summary>Whether enough has changed that <see cref="Review"/> should be called soon.</summary>
    public bool ReviewDue => _schedule.ReviewDue;

    /// <summary>Whether the last review covered every shot.</summary>
    public bool Reviewed => _schedule.Reviewed;

    /// <summary>The contrast, and the others that the model turns on.</summary>
    public IReadOnlyList<EstimatorKind> Kinds { get; }

    /// <summary>Whether a fit must come before the next row. <see cref="Refit"/> and <see cref="Review"/> both make it.</summary>
    internal bool FitRequired => _schedule.Required != RequiredFit.None;

    private ContrastMethod? Guide => (_methods[(int)EstimatorKind.Likelihood] as LikelihoodMethod)?.Guide;

    /// <summary>Continues from <see cref="Save"/>. There is no estimate until the next refit.</summary>
    /// <exception cref="InvalidDataException">The state is damaged, newer, or from another model or basis.</exception>
    public static Estimator Restore(PreparedModel prepared, ReadOnlySpan<byte> state)
    {
        ArgumentNullException.ThrowIfNull(prepared);
        return new(prepared, EstimatorState.Read(prepared.Tables, state));
    }

    /// <summary>The joint estimator of several saved ones that share a basis, such as those of several machines.</summary>
    /// <remarks>
    /// Its window is all their windows together, and it has all their drift alarms. If they disagree, it warns of drift.
    /// </remarks>
    /// <exception cref="InvalidDataException">A state is damaged, newer, or from another model or basis.</exception>
    public static Estimator Merge(PreparedModel prepared, IEnumerable<ReadOnlyMemory<byte>> states)
    {
        ArgumentNullException.ThrowIfNull(prepared);
        List<EstimatorState> parts = [.. states.Select(state => EstimatorState.Read(prepared.Tables, state.Span))];
        EstimatorState joint = parts.FirstOrDefault() ?? new(prepared.Tables);
        parts.Skip(1).ToList().ForEach(joint.Merge);
        return new(prepared, joint);
    }

    /// <summary>Adds one row to the statistics.</summary>
    /// <remarks>
    /// Now and then, ever more rarely, the drift detector and the likelihood need a fit before the next row, and
    /// <see cref="ReviewDue"/> turns true. Only if the caller neither refits nor reviews then does the next call make that fit.
    /// </remarks>
    /// <param name="shot">The samples as delivered, [column, sample].</param>
    /// <param name="setting">The index of its setting.</param>
    /// <param name="averages">The number of shots that it is the mean of.</param>
    /// <param name="clipped">Whether an integer sample sat at an end of its converter's range.</param>
    /// <exception cref="ArgumentException">The row is rejected, and nothing has changed; the message says why.</exception>
    public void Add(ReadOnlySpan<double> shot, int setting = 0, long averages = 1, bool clipped = false)
    {
        if (TryAdd(shot, setting, averages, clipped) is string reason)
        {
            throw new ArgumentException($"The row is rejected: {reason}.");
        }
    }

    /// <summary>Like <see cref="Add"/>, but returns why the row was rejected, or null.</summary>
    internal string? TryAdd(ReadOnlySpan<double> shot, int setting = 0, long averages = 1, bool clipped = false)
    {
        string? rejection = Refusal(averages) ?? _rows.Load(0, setting, shot);
        if (rejection is null)
        {
            _rows.Project(setting, 1);
            Take(0, shot, setting, averages, clipped);
        }

        return rejection;
    }

    /// <summary>Adds or rejects each row of a batch, with the same result as one at a time.</summary>
    internal void AddBatch<TBatch>(scoped ref TBatch batch, int setting, long averages)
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
                string? rejection = Refusal(averages) ?? _group[i].Fault;
                if (rejection is null)
                {
                    Take(i, _state.Likelihood is null ? [] : batch.Read(first + i), setting, averages, _group[i].Clipped);
                }

                batch.Settle(first + i, rejection);
            }
        }
    }

    /// <summary>The hot path: converges from the last estimate and updates V-hat. Allocates nothing once warm.</summary>
    /// <remarks>It reviews instead where that will not do, as for the first estimate.</remarks>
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

    /// <summary>The slow path: searches the whole box, refits, and runs every check. Milliseconds for small models.</summary>
    public void Review()
    {
        _state.Window?.Update();
        Array.ForEach(_methods, method => method?.Review());
        _schedule.ReviewDone();
        FinishFit();
    }

    /// <summary>A snapshot of the last refit or review.</summary>
    /// <exception cref="InvalidOperationException">The model does not turn that estimator on.</exception>
    public Estimate Latest(EstimatorKind kind = EstimatorKind.Contrast)
    {
        LocalFit fit = _methods.ElementAtOrDefault((int)kind)?.Fit() ?? throw new InvalidOperationException(
            kind == EstimatorKind.Window
                ? "The window estimator is off. Set window, under [estimation], to a number of shots."
                : "The likelihood estimator is off. Set likelihood = true under [estimation].");
        return Publish(fit, kind, (kind == EstimatorKind.Likelihood ? Guide : null) ?? _contrast);
    }

    /// <summary>Reviews unless already <see cref="Reviewed"/>, and returns the estimate.</summary>
    /// <exception cref="InvalidOperationException">The model does not turn that estimator on.</exception>
    public Estimate Fit(EstimatorKind kind = EstimatorKind.Contrast)
    {
        if (!Reviewed)
        {
            Review();
        }

        return Latest(kind);
    }

    /// <summary>The mean record and the contrast's last fit, for each setting that has shots and each column.</summary>
    public IReadOnlyList<MeanTrace> Traces() => FitReadout.Traces(_contrast.Maximum);

    /// <summary>The scores of up to 1,024 of the latest rows, oldest first, at the last estimate. They are not saved.</summary>
    public IReadOnlyList<TrajectoryScore> RecentScores(int count) => FitReadout.Scores(_contrast.Maximum, _recent.Latest(count));

    /// <summary>The score of any row at the last estimate; <paramref name="score"/> takes one value per parameter.</summary>
    /// <exception cref="ArgumentException"><see cref="Add"/> would reject the row.</exception>
    /// <exception cref="InvalidOperationException">There is no estimate.</exception>
    public void Score(ReadOnlySpan<double> shot, int setting, Span<double> score)
    {
        if (_rows.Load(0, setting, shot) is string fault)
        {
            throw new ArgumentException(fault, nameof(shot));
        }

        ContrastFit fit = _contrast.Maximum;
        if (!fit.Defined || !fit.Function.Evaluate(fit.Point, setting))
        {
            throw new InvalidOperationException("There is no estimate to take the score at. Add shots and fit first.");
        }

        FitReadout.Score(fit, setting, _rows.Samples(0), score);
    }

    /// <summary>The whole state, versioned and checksummed. It holds no shots, and grows only with their logarithm.</summary>
    public byte[] Save() => _state.Write();

    /// <summary>Takes every shot out of the window, for a part of a merge whose shots are no longer recent.</summary>
    internal void EmptyWindow() => _state.Window?.DropBefore(long.MaxValue);

    private Estimate Publish(LocalFit fit, EstimatorKind kind, ContrastMethod contrast)
    {
        if (kind != EstimatorKind.Window && (_state.Watch.Warning ?? contrast.Disagreement) is { } drift)
        {
            fit = fit with { Warnings = [drift, .. fit.Warnings] };
        }

        return fit.ToEstimate(kind, Prepared.Model, _state.Watch.Alarms);
    }

    private ContrastMethod? TameContrast() => _tame ??= _state.Tame?.Statistics is { } statistics
        ? new(new(Prepared.Tables, statistics), _ => _state.Watch.Correlation.Test(), _state.TameMachines)
        : null;

    private string? Refusal(long averages) => averages switch
    {
        _ when averages is < 1 or > MaxAverages || Shots + averages > MaxShots =>
            Invariant($"averages is {averages}, but must be from 1 to 1e12, and a run holds at most 4e18 shots"),
        > 1 when _state.Likelihood is not null =>
            "the likelihood needs single shots, because averaging removes the noise that its filter follows; "
            + "use the contrast alone",
        _ => null,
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
