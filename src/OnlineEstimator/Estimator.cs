using OnlineSme.Diagnostics;
using OnlineSme.Fitting;
using OnlineSme.Statistics;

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
    private readonly ContrastFit _contrast;
    private readonly ContrastFit? _window;
    private readonly WorkingRow?[] _rows;
    private readonly RecentRows _recent;
    private readonly ReviewSchedule _schedule;
    private EstimateWarning? _disagreement;

    /// <summary>Starts a run with no shots.</summary>
    public Estimator(PreparedModel prepared)
        : this(prepared ?? throw new ArgumentNullException(nameof(prepared)), new EstimatorState(prepared))
    {
    }

    private Estimator(PreparedModel prepared, EstimatorState state)
    {
        (Prepared, _state) = (prepared, state);
        _contrast = new(prepared, state.Statistics);
        _window = state.Window is null ? null : new(prepared, state.Window.Total);
        _rows = new WorkingRow?[prepared.Settings.Length];
        _recent = new(prepared.Bases.Max(basis => basis.Size));
        _schedule = new(prepared.Table.WorkPerPoint, prepared.Model.Estimation.Window);
        Kinds = [.. Enum.GetValues<EstimatorKind>().Where(kind => kind switch
        {
            EstimatorKind.Contrast => true,
            EstimatorKind.Window => _window is not null,
            _ => state.Likelihood is not null,
        })];
    }

    /// <summary>The model and its tables.</summary>
    public PreparedModel Prepared { get; }

    /// <summary>Shots so far; an averaged row counts as that many.</summary>
    public long Shots => _state.Statistics.Shots;

    /// <summary>Whether enough has changed that <see cref="Review"/> should be called soon.</summary>
    public bool ReviewDue => _schedule.IsDue(Shots, _contrast.Worsened || _window is { Worsened: true });

    /// <summary>Whether the last review covered every shot.</summary>
    public bool Reviewed => Shots == 0 || _schedule.Covers(Shots);

    /// <summary>The contrast, and the others that the model turns on.</summary>
    public IReadOnlyList<EstimatorKind> Kinds { get; }

    /// <summary>Continues from <see cref="Save"/>. There is no estimate until the next refit.</summary>
    /// <exception cref="InvalidDataException">The state is damaged, newer, or from another model or basis.</exception>
    public static Estimator Restore(PreparedModel prepared, ReadOnlySpan<byte> state)
    {
        ArgumentNullException.ThrowIfNull(prepared);
        return new(prepared, EstimatorState.Read(prepared, state));
    }

    /// <summary>The joint estimator of several saved ones that share a basis, such as those of several machines.</summary>
    /// <remarks>
    /// Its window is all their windows together, and it has all their drift alarms. If they disagree, it warns of drift.
    /// </remarks>
    /// <exception cref="InvalidDataException">A state is damaged, newer, or from another model or basis.</exception>
    public static Estimator Merge(PreparedModel prepared, IEnumerable<ReadOnlyMemory<byte>> states)
    {
        ArgumentNullException.ThrowIfNull(prepared);
        List<EstimatorState> parts = [.. states.Select(state => EstimatorState.Read(prepared, state.Span))];
        EstimatorState joint = parts.FirstOrDefault() ?? new(prepared);
        parts.Skip(1).ToList().ForEach(joint.Merge);
        return new(prepared, joint);
    }

    /// <summary>
    /// Adds one row. Now and then, ever more rarely, this runs a <see cref="Review"/> to aim the drift detector and the
    /// likelihood.
    /// </summary>
    /// <param name="shot">The samples as delivered, [column, sample].</param>
    /// <param name="setting">The index of its setting.</param>
    /// <param name="averages">The number of shots that it is the mean of.</param>
    /// <param name="clipped">Whether an integer sample sat at an end of its type's range.</param>
    /// <exception cref="ArgumentException">The row is rejected, and nothing has changed; the message says why.</exception>
    public void Add(ReadOnlySpan<double> shot, int setting = 0, long averages = 1, bool clipped = false)
    {
        if (TryAdd(shot, setting, averages, clipped) is string reason)
        {
            throw new ArgumentException($"The row is rejected: {reason}.");
        }
    }

    /// <summary>Like <see cref="Add"/>, but returns why the row was rejected, or null.</summary>
    internal string? TryAdd(
        ReadOnlySpan<double> shot, int setting = 0, long averages = 1, bool clipped = false,
        ReadOnlySpan<double> coordinates = default)
    {
        if (averages is < 1 or > MaxAverages || Shots + averages > MaxShots)
        {
            return FormattableString.Invariant(
                $"averages is {averages}, but must be from 1 to 1e12, and a run holds at most 4e18 shots");
        }

        if (averages > 1 && _state.Likelihood is not null)
        {
            return "the likelihood needs single shots, because averaging removes the noise that its filter follows; "
                + "use the contrast alone";
        }

        WorkingRow row = RowFor(setting);
        if (row.Load(shot, coordinates) is string fault)
        {
            return fault;
        }

        _recent.Add(_state.Statistics.Rows, setting, averages, row.Coordinates.Row(0));
        if (_state.Add(setting, row, averages, clipped))
        {
            _window?.RequireReview();
        }

        _schedule.Urgent |= _state.Statistics[setting].Rows is 1 or Moments.EnoughRows;
        _state.Likelihood?.Add(shot, setting);
        if (_schedule.TakeCheckpoint(Shots, _state.Statistics.Rows) || _state.Likelihood is { NeedsGuide: true })
        {
            Review();
            AimWatch();
        }
        else if (_state.Watch.NeedsAim(setting, _state.Statistics[setting]))
        {
            Refit();
            AimWatch();
        }

        return null;
    }

    /// <summary>The hot path: converges from the last estimate and updates V-hat. Allocates nothing once warm.</summary>
    public void Refit()
    {
        if (Reviewed)
        {
            return;
        }

        _state.Window?.Update();
        if (!_contrast.TryRefit())
        {
            Review();
        }
        else if (_window?.TryRefit() == false)
        {
            ReviewWindow();
        }

        _schedule.Urgent |= _window is { Outgrown: true };
    }

    /// <summary>The slow path: searches the whole box, refits, and runs every check. Milliseconds for small models.</summary>
    public void Review()
    {
        _state.Window?.Update();
        _contrast.Review(fit => fit.Statistics.Rows >= ShotCorrelation.EnoughRows ? _state.Watch.Correlation.Test() : null);
        _disagreement = PartComparison.OfMachines(_contrast, _state.Parts);
        ReviewWindow();
        if (_state.Likelihood is { } likelihood && Shots > 0)
        {
            LikelihoodDraft.Guide(likelihood, Latest());
            likelihood.Result(includePending: true);
        }

        _schedule.Done(Shots);
    }

    /// <summary>A snapshot of the last refit or review.</summary>
    /// <exception cref="InvalidOperationException">The model does not turn that estimator on.</exception>
    public Estimate Latest(EstimatorKind kind = EstimatorKind.Contrast)
    {
        IReadOnlyList<DriftAlarm> alarms = _state.Watch.Alarms;
        EstimateDraft draft = kind switch
        {
            EstimatorKind.Contrast => EstimateDraft.Of(kind, _contrast),
            EstimatorKind.Window when _window is not null => EstimateDraft.Of(kind, _window),
            EstimatorKind.Likelihood when _state.Likelihood is { } likelihood =>
                LikelihoodDraft.Of(likelihood.Result(includePending: false), EstimateDraft.Of(kind, _contrast)),
            _ => throw new InvalidOperationException(kind == EstimatorKind.Window
                ? "The window estimator is off. Set window, under [estimation], to a number of shots."
                : "The likelihood estimator is off. Set likelihood = true under [estimation]."),
        };
        if (kind != EstimatorKind.Window && (alarms.Count > 0 ? ScoreWatch.Warning(alarms[^1]) : _disagreement) is { } drift)
        {
            draft.Warnings.Insert(0, drift);
        }

        return draft.Finish(Prepared.Model, alarms);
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
    public IReadOnlyList<MeanTrace> Traces() => FitReadout.Traces(_contrast);

    /// <summary>The scores of up to 1,024 of the latest rows, oldest first, at the last estimate. They are not saved.</summary>
    public IReadOnlyList<TrajectoryScore> RecentScores(int count) => FitReadout.Scores(_contrast, _recent.Latest(count));

    /// <summary>The score of any row at the last estimate; <paramref name="score"/> takes one value per parameter.</summary>
    /// <exception cref="ArgumentException"><see cref="Add"/> would reject the row.</exception>
    /// <exception cref="InvalidOperationException">There is no estimate.</exception>
    public void Score(ReadOnlySpan<double> shot, int setting, Span<double> score)
    {
        if (RowFor(setting).Load(shot) is string fault)
        {
            throw new ArgumentException(fault, nameof(shot));
        }

        if (!_contrast.Defined || !_contrast.Contrast.Evaluate(_contrast.Point, setting))
        {
            throw new InvalidOperationException("There is no estimate to take the score at. Add shots and fit first.");
        }

        FitReadout.Score(_contrast, setting, RowFor(setting), score);
    }

    /// <summary>The whole state, versioned and checksummed. It holds no shots, and grows only with their logarithm.</summary>
    public byte[] Save() => _state.Write();

    private WorkingRow RowFor(int setting)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(setting);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(setting, _rows.Length);
        return _rows[setting] ??= new(Prepared.Settings[setting], Prepared.Bases[setting]);
    }

    private void ReviewWindow() => _window?.Review(fit =>
        fit.Statistics.Rows >= ShotCorrelation.EnoughRows ? PartComparison.OfWindow(fit, _state.Window!.Blocks) : null);

    private void AimWatch()
    {
        if (_contrast.Defined)
        {
            _state.Watch.Aim(_contrast);
        }
    }
}
