using OnlineSme.Filtering;
using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>The one-pass maximum-likelihood estimator. For one thread at a time.</summary>
/// <remarks>
/// It keeps the first shots, and iterates on them from the contrast's estimate. From then on it filters each shot once, in
/// epochs that grow by a half, each at the estimate with which it begins.
/// </remarks>
internal sealed class LikelihoodEstimator : IStatistics<LikelihoodEstimator>
{
    private const int FirstShots = 256;

    // The saved likelihood begins with this. Its version is that of the whole state.
    private const byte Marker = 1;

    // The model's own parameters, which come before those of any calibrated gains.
    private readonly int _reported;
    private readonly Model _model;
    private readonly ParameterBox _box;
    private readonly BorrowedOffsets _offsets;
    private readonly EfficiencyProbe? _probe;
    private readonly WhiteRecords _records;
    private readonly LikelihoodChecks _checks;
    private readonly KeptShots _kept;
    private readonly FilteredShots _filtered;
    private long _seen, _nextEpoch, _keepFrom;

    // The latest fit of the contrast, and the last that agreed with the likelihood or that it started from.
    private ContrastEstimate? _contrast, _anchor;

    // A start from a poor contrast earns one more try, which is not trusted until it has as many shots as the first had.
    private bool _doubtfulStart;
    private long _provenAt;
    private string? _cannotFilter;
    private LocalFit? _result;
    private bool _resultIsCurrent;
    private long _resultCount;

    /// <exception cref="ModelException"><see cref="FilterLimits"/> refuses the model.</exception>
    public LikelihoodEstimator(Model model)
    {
        _reported = model.Parameters.Count;
        _probe = FilterLimits.Refusal(model) is { } refusal ? throw new ModelException(refusal) : EfficiencyProbe.For(model);
        _model = GainParameters.Model(model);
        _box = new(_model.Parameters);
        _offsets = new(model, _box);
        model = _model;
        _records = new(_probe?.Filtered ?? model);
        _checks = new(model, _box);
        _kept = new(model, _box);
        _filtered = new(model, _box, _records, _probe);
        _nextEpoch = ShortestEpoch;
    }

    /// <summary>
    /// Whether <see cref="Follow"/> should be called, with a fresh fit of the contrast, before more shots are added.
    /// </summary>
    public bool NeedsContrast => _seen >= _nextEpoch;

    private int ShortestEpoch => Math.Min(FirstShots, _kept.Capacity);

    /// <summary>Whether the filter has left a shot out. Before its first epoch, that is as of the last fit.</summary>
    public bool HasWildShots()
    {
        _filtered.Flush();
        return (_filtered.Started ? _filtered.WildShots : _result?.WildShots) > 0;
    }

    public void Read(SavedReader reader)
    {
        SavedReader.Require(reader.ReadByte() == Marker);
        _seen = reader.ReadInt64();
        _nextEpoch = reader.ReadInt64();
        _keepFrom = reader.ReadInt64();
        _provenAt = reader.ReadInt64();
        _doubtfulStart = reader.ReadBoolean();
        _cannotFilter = reader.ReadString() is { Length: > 0 } message ? message : null;
        _contrast = ContrastEstimate.Read(_box.Count, reader);
        _anchor = ContrastEstimate.Read(_box.Count, reader);
        _offsets.Follow(_contrast);
        _kept.Read(reader);
        _filtered.Read(reader);
        reader.ReadDoubles(_records.Shape);
    }

    /// <summary>Writes the whole state: some kilobytes, or up to 2 MB more while the first shots are kept.</summary>
    public void Write(BinaryWriter writer)
    {
        writer.Write(Marker);
        writer.Write(_seen);
        writer.Write(_nextEpoch);
        writer.Write(_keepFrom);
        writer.Write(_provenAt);
        writer.Write(_doubtfulStart);
        writer.Write(_cannotFilter ?? "");
        ContrastEstimate.Write(_contrast, writer);
        ContrastEstimate.Write(_anchor, writer);
        _kept.Write(writer);
        _filtered.Write(writer);
        writer.WriteDoubles(_records.Shape);
    }

    public void Add(in Row row)
    {
        if (_filtered.Started)
        {
            _filtered.Add(row.Delivered, row.Setting);
        }
        else if (_seen >= _keepFrom && _kept.Count < _kept.Capacity)
        {
            _kept.Add(row.Delivered, row.Setting);
            _resultIsCurrent = false;
        }

        _seen++;
    }

    /// <summary>
    /// Takes the contrast's fit of all shots so far; what it leaves undefined is null. This may be called at any time, and is
    /// cheap unless it was needed.
    /// </summary>
    /// <remarks>Under <c>calibrate</c>, theta and the shape are those of <see cref="GainParameters"/>.</remarks>
    public void Follow(double[]? theta, SmallMatrix? covariance, bool usable, double[]? shape = null)
    {
        _records.Shape = shape is not null && (NeedsContrast || !_filtered.Started) ? shape : _records.Shape;
        var contrast = new ContrastEstimate(theta ?? [.. _box.Parameters.Select(p => p.Guess)], covariance, usable, _seen);
        _resultIsCurrent &= contrast.SaysTheSameAs(_contrast);
        _contrast = contrast;
        _offsets.Follow(contrast);
        if (!_filtered.Started && NeedsContrast)
        {
            Start(contrast);
        }
        else if (_filtered.Started && !TryRestart(contrast) && NeedsContrast)
        {
            Relinearise(contrast);
        }
    }

    /// <summary>The estimate.</summary>
    /// <param name="includePending">
    /// Whether to filter the buffered shots first, or to iterate on the kept ones. Later results are the same either way.
    /// </param>
    public LocalFit Fit(bool includePending)
    {
        if (!_filtered.Started)
        {
            if (includePending && !_resultIsCurrent)
            {
                _result = FitKept();
                _resultIsCurrent = true;
            }

            return _result ??= WithoutEstimate(_cannotFilter);
        }

        if (includePending)
        {
            _filtered.Flush();
        }

        if (!_resultIsCurrent || _resultCount != _filtered.Count)
        {
            _result = Judge(_filtered.Fit());
            _resultIsCurrent = true;
            _resultCount = _filtered.Count;
        }

        return _result!;
    }

    /// <summary>Takes in the shots of another estimator of the same model. Call <see cref="Follow"/> afterwards.</summary>
    public void Merge(LikelihoodEstimator other)
    {
        _kept.Add(other._kept);
        if (_filtered.Merge(other._filtered))
        {
            _nextEpoch = other._nextEpoch + _seen;
            _anchor = other._anchor;
            _records.Shape = other._records.Shape;
            _cannotFilter = other._cannotFilter;
            _doubtfulStart = other._doubtfulStart;
            _provenAt = other._provenAt;
        }
        else if (_filtered.Started)
        {
            _nextEpoch += other._seen;
        }
        else if (_kept.Count == 0)
        {
            _cannotFilter ??= other._cannotFilter;
        }

        _contrast = (other._contrast?.Shots ?? -1) > (_contrast?.Shots ?? -1) ? other._contrast : _contrast;
        _offsets.Follow(_contrast);
        _seen += other._seen;
        if (_filtered.Started)
        {
            _kept.MoveTo(_filtered);
            _filtered.Tidy();
        }

        _result = null;
        _resultIsCurrent = false;
    }

    private LocalFit WithoutEstimate(string? cannotFilter) =>
        new(0, [cannotFilter is null ? _checks.TooFewShots(0) : new(WarningCodes.PoorFit, cannotFilter, true)]);

    private LocalFit FitKept()
    {
        try
        {
            return _contrast is null || _kept.Count == 0
                ? WithoutEstimate(_cannotFilter)
                : Judge(new PooledFit([_kept.Maximise(_filtered.Filter, _contrast)], _box));
        }
        catch (ModelException reason)
        {
            return WithoutEstimate(_checks.CannotFilter(_contrast!.Theta, reason.Message));
        }
    }

    private LocalFit Judge(PooledFit fit)
    {
        long shots = fit.Total.Shots;
        var local = LocalFit.At(_model, _box, fit.Theta, fit.Score, fit.Sandwich, shots);
        List<EstimateWarning> warnings = [.. _checks.Of(fit, _contrast, local.Warnings)];
        if (_cannotFilter is not null && _filtered.Started)
        {
            warnings.Insert(0, new(WarningCodes.PoorFit, _cannotFilter, true));
        }

        if (fit.Covariance is null)
        {
            // It then has no errors at all, even if only nuisances are undetermined.
            warnings = warnings.ConvertAll(w => w.Code == WarningCodes.NotIdentifiable ? w with { Blocking = true } : w);
        }

        if (shots < _provenAt)
        {
            warnings.Add(LikelihoodChecks.Unproven(_provenAt));
        }

        var probed = fit.Covariance is null || shots < TestLevels.EnoughRows ? null : _probe?.Test(fit, _box);
        double[]?[] tolerated =
        [
            probed is var (flaw, misfit) && (flaw.IsHint || misfit < _model.Estimation.MisfitTolerance)
                ? flaw.Causes[0].Shift
                : null,
            _checks.ToleratedDisagreement(fit, _contrast),
        ];
        return local with
        {
            Flaws = probed is null ? [] : [probed.Value.Flaw],
            Tolerated = tolerated.All(shift => shift is null) ? null
                : SmallMatrix.Of(_reported, (a, b) => tolerated.Sum(shift => shift?[a] * shift?[b] ?? 0)),
            Warnings = [.. warnings.DistinctBy(warning => warning.Code)],
            Theta = shots > 0 ? fit.Theta[.._reported] : null,
            VHat = fit.Covariance is null ? null : SmallMatrix.Of(_reported, (a, b) => local.VHat![a, b]),
            NullDirections = [],
            Dof = shots - 1,
            WildShots = fit.Total.WildShots,
        };
    }

    // Leaves the kept shots behind once they give a sound fit, or when there is no room for more.
    private void Start(ContrastEstimate contrast)
    {
        bool full = _kept.Count >= _kept.Capacity;
        int more = Math.Clamp(_kept.Capacity - _kept.Count, 1, Math.Max(_kept.Count, ShortestEpoch));
        _nextEpoch = Math.Max(_seen, _keepFrom) + more;
        _resultIsCurrent = false;
        if (!full && !contrast.Usable)
        {
            return;
        }

        try
        {
            var first = _kept.Maximise(_filtered.Filter, contrast);
            var fit = new PooledFit([first], _box);
            bool sound = contrast.Usable && fit.Covariance is not null && fit.Stale is null && !contrast.Contradicts(fit, _box);
            if (!sound && !full)
            {
                return;
            }

            Open(contrast.NextPoint(fit, _box), [first]);
            _anchor = contrast;
            _doubtfulStart = !sound;
        }
        catch (ModelException reason)
        {
            // The contrast may yet move to a better place. Shots are kept again just before the next, ever rarer, try.
            _cannotFilter = _checks.CannotFilter(contrast.Theta, reason.Message);
            _nextEpoch = _seen + Math.Max(_kept.Capacity, _seen / 2);
            _keepFrom = _nextEpoch - _kept.Capacity;
            _result = null;
        }

        _kept.Clear();
    }

    private bool TryRestart(ContrastEstimate contrast)
    {
        bool moved = contrast.Usable && (_anchor is null || contrast.MovedFrom(_anchor, _box));
        if (!moved && !(contrast.Usable && _doubtfulStart && NeedsContrast))
        {
            return false;
        }

        _filtered.Flush();
        var fit = _filtered.Fit();
        if (!contrast.Contradicts(fit, _box))
        {
            _anchor = contrast;
            return false;
        }

        if (TryOpen(contrast.Theta, earlier: []))
        {
            _doubtfulStart = false;
            _provenAt = moved ? 0 : fit.Total.Shots;
        }

        _anchor = contrast;
        return true;
    }

    private void Relinearise(ContrastEstimate contrast)
    {
        var fit = _filtered.Tidy();
        _anchor = contrast.Usable && !contrast.Contradicts(fit, _box) ? contrast : _anchor;
        TryOpen(contrast.NextPoint(fit, _box), earlier: null);
    }

    // If the filter cannot move, the open epoch goes on, with a warning.
    private bool TryOpen(double[] theta, Epoch[]? earlier)
    {
        try
        {
            Open(theta, earlier);
            return true;
        }
        catch (ModelException reason)
        {
            _cannotFilter = _checks.CannotFilter(theta, reason.Message);
            _resultIsCurrent = false;
            _nextEpoch = _seen + Math.Max(ShortestEpoch, _seen / 2);
            return false;
        }
    }

    private void Open(double[] theta, Epoch[]? earlier)
    {
        _filtered.Open(theta, earlier);
        _nextEpoch = _seen + Math.Max(ShortestEpoch / 2, _filtered.Count / 2);
        _cannotFilter = null;
        _resultIsCurrent = false;
    }
}
