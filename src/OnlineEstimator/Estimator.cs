using OnlineSme.Models.Parsing;

namespace OnlineSme;

/// <summary>One run's running statistics and estimates. For one thread at a time.</summary>
/// <remarks>
/// For a file, <see cref="Add"/> every row and call <see cref="Fit"/>. For a live stream, call <see cref="Refit"/> and
/// <see cref="Latest"/> as often as wanted, and <see cref="Review"/> whenever <see cref="ReviewDue"/>.
/// </remarks>
public sealed class Estimator
{
    /// <summary>
    /// In place of a row's averages, under a <c>[readout]</c>: all rows are equally precise means of an unknown number of shots.
    /// </summary>
    public const long UnknownAverages = -1;

    /// <summary>The most points that one call of <see cref="Suggest"/> gives.</summary>
    public const int MaxSuggestions = 4096;

    internal const string NoEstimate = "There is no estimate to take the score at. Add shots and fit first.";

    private const long MaxAverages = 1_000_000_000_000;
    private const long MaxShots = long.MaxValue / 2;

    private readonly IRun _run;

    /// <summary>Starts a run with no shots.</summary>
    public Estimator(PreparedModel prepared)
        : this(prepared ?? throw new ArgumentNullException(nameof(prepared)), saved: [])
    {
    }

    private Estimator(PreparedModel prepared, List<ReadOnlyMemory<byte>> saved)
    {
        Prepared = prepared;
        _run = prepared.Sweep is { } sweep
            ? new SweepRun(sweep, SweepRun.Read(sweep, saved))
            : new RecordRun(prepared.Tables, EstimatorState.Read(prepared.Tables, saved));
        EstimationOptions options = prepared.Model.Estimation;
        Kinds = [.. Enum.GetValues<EstimatorKind>().Where(kind =>
            kind == EstimatorKind.Contrast || (kind == EstimatorKind.Window ? options.Window > 0 : options.Likelihood))];
    }

    /// <summary>The model and its tables.</summary>
    public PreparedModel Prepared { get; }

    /// <summary>Shots so far; an averaged row counts as that many.</summary>
    public long Shots => _run.Shots;

    /// <summary>Whether enough has changed that <see cref="Review"/> should be called soon.</summary>
    public bool ReviewDue => _run.ReviewDue;

    /// <summary>Whether the last review covered every shot.</summary>
    public bool Reviewed => _run.Reviewed;

    /// <summary>The contrast, and the others that the model turns on.</summary>
    public IReadOnlyList<EstimatorKind> Kinds { get; }

    /// <summary>Whether a fit must come before the next row. <see cref="Refit"/> and <see cref="Review"/> both make it.</summary>
    internal bool FitRequired => _run.FitRequired;

    /// <summary>Continues from <see cref="Save"/>. There is no estimate until the next refit.</summary>
    /// <exception cref="InvalidDataException">The state is damaged, newer, or from another model or basis.</exception>
    public static Estimator Restore(PreparedModel prepared, ReadOnlySpan<byte> state)
    {
        ArgumentNullException.ThrowIfNull(prepared);
        return new(prepared, [state.ToArray()]);
    }

    /// <summary>The joint estimator of several saved ones that share a basis, such as those of several machines.</summary>
    /// <remarks>
    /// Its window is all their windows together, and it has all their drift alarms. If they disagree, it warns of drift.
    /// </remarks>
    /// <exception cref="InvalidDataException">A state is damaged, newer, or from another model or basis.</exception>
    public static Estimator Merge(PreparedModel prepared, IEnumerable<ReadOnlyMemory<byte>> states)
    {
        ArgumentNullException.ThrowIfNull(prepared);
        return new(prepared, [.. states]);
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
    public void Add(ReadOnlySpan<double> shot, int setting = 0, long averages = 1, bool clipped = false) =>
        Require(_run.TryAdd(shot, [], setting, averages, clipped));

    /// <summary>Like <see cref="Add"/>, for a model with <c>[controls]</c>.</summary>
    /// <param name="controls">The row's value for each of <see cref="Model.Controls"/>.</param>
    /// <param name="shot">Its result, or I and Q.</param>
    /// <param name="setting">The index of its setting.</param>
    /// <param name="averages">The number of shots that it is the mean of, or <see cref="UnknownAverages"/>.</param>
    /// <exception cref="ArgumentException">The row is rejected, and nothing has changed; the message says why.</exception>
    public void AddAt(ReadOnlySpan<double> controls, ReadOnlySpan<double> shot, int setting = 0, long averages = 1) =>
        Require(_run.TryAdd(shot, controls, setting, averages, clipped: false));

    /// <summary>The hot path: converges from the last estimate and updates V-hat. Allocates nothing once warm.</summary>
    /// <remarks>It reviews instead where that will not do, as for the first estimate.</remarks>
    public void Refit() => _run.Refit();

    /// <summary>The slow path: searches the whole box, refits, and runs every check. Milliseconds for small models.</summary>
    public void Review() => _run.Review();

    /// <summary>A snapshot of the last refit or review.</summary>
    /// <exception cref="InvalidOperationException">The model does not turn that estimator on.</exception>
    public Estimate Latest(EstimatorKind kind = EstimatorKind.Contrast) => Kinds.Contains(kind)
        ? _run.Latest(kind)
        : throw new InvalidOperationException(
            kind == EstimatorKind.Window ? "The window estimator is off. Set window, under [estimation], to a number of shots."
            : _run is SweepRun ? "The likelihood follows the noise of a record, and a [readout] has no record."
            : "The likelihood estimator is off. Set likelihood = true under [estimation].");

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

    /// <summary>The points to measure next, equally often, so as to shrink an error. It works before any shot.</summary>
    /// <remarks>It first refits, or reviews if that is due. With a window, it goes by the window's estimate.</remarks>
    /// <param name="target">A parameter or derived quantity; null for all that are not nuisances.</param>
    /// <param name="count">How many points, from 1 to <see cref="MaxSuggestions"/>. A point may come several times.</param>
    /// <exception cref="ArgumentException">There is no such quantity, or the count is out of range.</exception>
    /// <exception cref="InvalidOperationException">The model has no <c>[readout]</c>.</exception>
    public IReadOnlyList<SweepPoint> Suggest(string? target = null, int count = 1)
    {
        (ReviewDue ? Review : (Action)Refit)();
        return SuggestAtLastFit(target, count);
    }

    /// <summary>The mean record and the contrast's last fit, for each setting that has shots and each column.</summary>
    /// <remarks>A <c>[readout]</c> has none; see <see cref="Sweeps"/>.</remarks>
    public IReadOnlyList<MeanTrace> Traces() => (_run as RecordRun)?.Traces() ?? [];

    /// <summary>The same for a <c>[readout]</c>: the mean result and the fit at each point. Records have none.</summary>
    public IReadOnlyList<SweepTrace> Sweeps() => (_run as SweepRun)?.Traces() ?? [];

    /// <summary>The scores of up to 1,024 of the latest rows, oldest first, at the last estimate. They are not saved.</summary>
    public IReadOnlyList<TrajectoryScore> RecentScores(int count) => _run.RecentScores(count);

    /// <summary>The score of any row at the last estimate; <paramref name="score"/> takes one value per parameter.</summary>
    /// <exception cref="ArgumentException"><see cref="Add"/> would reject the row.</exception>
    /// <exception cref="InvalidOperationException">There is no estimate.</exception>
    public void Score(ReadOnlySpan<double> shot, int setting, Span<double> score) => _run.Score(shot, [], setting, score);

    /// <summary>Like <see cref="Score"/>, for a model with <c>[controls]</c>. The point must be one that has shots.</summary>
    /// <exception cref="ArgumentException"><see cref="AddAt"/> would reject the row, or its point has no shots.</exception>
    /// <exception cref="InvalidOperationException">There is no estimate.</exception>
    public void ScoreAt(ReadOnlySpan<double> controls, ReadOnlySpan<double> shot, int setting, Span<double> score) =>
        _run.Score(shot, controls, setting, score);

    /// <summary>
    /// The whole state, versioned and checksummed. It holds no shots, and grows only with their logarithm and with the points.
    /// </summary>
    public byte[] Save() => _run.Save();

    /// <summary>Like <see cref="Suggest"/>, for a caller that decides when to fit.</summary>
    internal IReadOnlyList<SweepPoint> SuggestAtLastFit(string? target, int count)
    {
        Quantities quantities = Prepared.Model.Quantities;
        int[] targets = string.IsNullOrEmpty(target) ? quantities.Wanted : [Array.IndexOf(quantities.Names, target)];
        return _run is not SweepRun sweep
            ? throw new InvalidOperationException("Suggestions need a model with a [readout]; this one has [[channels]].")
            : targets[0] < 0 ? throw new ArgumentException(
                $"There is no quantity {Hints.Quote(target!)} to aim at, only {Hints.List(quantities.Names)}.")
            : count is < 1 or > MaxSuggestions
            ? throw new ArgumentException(Invariant($"The count must be from 1 to {MaxSuggestions}, but is {count}."))
            : sweep.Suggest(targets, count);
    }

    /// <summary>Why a run with so many shots cannot take a row of these averages, or null.</summary>
    internal static string? Refusal(long averages, long shots) => averages is < 1 or > MaxAverages || shots + averages > MaxShots
        ? Invariant($"averages is {averages}, but must be from 1 to 1e12, and a run holds at most 4e18 shots")
        : null;

    /// <summary>Like <see cref="Add"/>, but returns why the row was rejected, or null.</summary>
    internal string? TryAdd(
        ReadOnlySpan<double> shot, int setting = 0, long averages = 1, bool clipped = false,
        ReadOnlySpan<double> controls = default) =>
        _run.TryAdd(shot, controls, setting, averages, clipped);

    /// <summary>Adds or rejects each row of a batch, with the same result as one at a time.</summary>
    internal void AddBatch<TBatch>(scoped ref TBatch batch, int setting, long averages)
        where TBatch : IRowBatch, allows ref struct
    {
        if (_run is RecordRun records)
        {
            records.AddBatch(ref batch, setting, averages);
            return;
        }

        for (int i = 0; i < batch.Count; i++)
        {
            batch.Settle(i, _run.TryAdd(batch.Read(i), batch.Controls(i), setting, averages, clipped: false));
        }
    }

    /// <summary>Takes every shot out of the window, for a part of a merge whose shots are no longer recent.</summary>
    internal void EmptyWindow() => _run.EmptyWindow();

    private static void Require(string? rejection)
    {
        if (rejection is not null)
        {
            throw new ArgumentException($"The row is rejected: {rejection}.");
        }
    }
}
