using OnlineSme.Filtering;
using OnlineSme.Models;

namespace OnlineSme.Likelihood;

/// <summary>The one-pass maximum-likelihood estimator. For one thread at a time.</summary>
/// <remarks>
/// It keeps the first shots, and iterates on them from the contrast's estimate. From then on it filters each shot once, in
/// epochs that grow by a half, each at the estimate with which it begins.
/// </remarks>
internal sealed class LikelihoodEstimator
{
    private const int FirstShots = 256;
    private const byte Version = 1;
    private readonly Model _model;
    private readonly ParameterBox _box;
    private readonly LikelihoodChecks _checks;
    private readonly KeptShots _kept;
    private readonly FilteredShots _filtered;
    private long _seen, _nextGuide, _keepFrom;

    // The latest fit of the contrast, and the last that agreed with the likelihood or that it started from.
    private ContrastGuide? _contrast, _anchor;

    // A start from a poor contrast earns one more try, which is not trusted until it has as many shots as the first had.
    private bool _doubtfulStart;
    private long _provenAt;
    private string? _cannotFilter;
    private LikelihoodResult? _result;
    private bool _resultIsCurrent;
    private long _resultCount;

    /// <exception cref="ModelException">There is a <see cref="Refusal"/>.</exception>
    public LikelihoodEstimator(Model model)
    {
        _model = Refusal(model) is { } refusal ? throw new ModelException(refusal) : model;
        _box = new(model.Parameters);
        (_checks, _kept, _filtered) = (new(model, _box), new(model, _box), new(model, _box));
        _nextGuide = ShortestEpoch;
    }

    /// <summary>
    /// Whether <see cref="Guide"/> should be called, with a fresh fit of the contrast, before more shots are added.
    /// </summary>
    public bool NeedsGuide => _seen >= _nextGuide;

    private int ShortestEpoch => Math.Min(FirstShots, _kept.Capacity);

    /// <summary>Why the likelihood cannot serve a model, or null.</summary>
    public static string? Refusal(Model model) => FilterLimits.Refusal(model);

    /// <summary>Continues from <see cref="Write"/>.</summary>
    /// <exception cref="InvalidDataException">The state is damaged or newer.</exception>
    public static LikelihoodEstimator Read(Model model, BinaryReader reader)
    {
        try
        {
            var estimator = reader.ReadByte() != Version
                ? throw new InvalidDataException("The saved likelihood is from a newer version.")
                : new LikelihoodEstimator(model)
                {
                    _seen = reader.ReadInt64(),
                    _nextGuide = reader.ReadInt64(),
                    _keepFrom = reader.ReadInt64(),
                    _provenAt = reader.ReadInt64(),
                    _doubtfulStart = reader.ReadBoolean(),
                    _cannotFilter = reader.ReadString() is { Length: > 0 } message ? message : null,
                    _contrast = ContrastGuide.Read(model.Parameters.Count, reader),
                    _anchor = ContrastGuide.Read(model.Parameters.Count, reader),
                };
            estimator._kept.Read(reader);
            estimator._filtered.Read(reader);
            return estimator;
        }
        catch (EndOfStreamException cause)
        {
            throw new InvalidDataException("The saved likelihood is damaged: it ends too soon.", cause);
        }
    }

    /// <summary>Writes the whole state: some kilobytes, or up to 2 MB more while the first shots are kept.</summary>
    public void Write(BinaryWriter writer)
    {
        writer.Write(Version);
        writer.Write(_seen);
        writer.Write(_nextGuide);
        writer.Write(_keepFrom);
        writer.Write(_provenAt);
        writer.Write(_doubtfulStart);
        writer.Write(_cannotFilter ?? "");
        ContrastGuide.Write(_contrast, writer);
        ContrastGuide.Write(_anchor, writer);
        _kept.Write(writer);
        _filtered.Write(writer);
    }

    /// <summary>Adds one shot, [column, sample] as delivered.</summary>
    public void Add(ReadOnlySpan<double> shot, int setting)
    {
        if (_filtered.Started)
        {
            _filtered.Add(shot, setting);
        }
        else if (_seen >= _keepFrom && _kept.Count < _kept.Capacity)
        {
            _kept.Add(shot, setting);
            _resultIsCurrent = false;
        }

        _seen++;
    }

    /// <summary>
    /// Takes the contrast's fit of all shots so far. It may be called at any time, and is cheap unless it was needed.
    /// </summary>
    /// <param name="contrastTheta">The estimate, or empty if there is none.</param>
    /// <param name="contrastCovariance">Its covariance, p x p, or empty when undefined.</param>
    /// <param name="contrastUsable">Whether the contrast is usable.</param>
    public void Guide(ReadOnlySpan<double> contrastTheta, ReadOnlySpan<double> contrastCovariance, bool contrastUsable)
    {
        double[] theta = contrastTheta.IsEmpty
            ? [.. _model.Parameters.Select(parameter => parameter.Guess)]
            : contrastTheta.ToArray();
        _resultIsCurrent &= _contrast is not null && _contrast.Usable == contrastUsable && theta.SequenceEqual(_contrast.Theta)
            && contrastCovariance.SequenceEqual(_contrast.Covariance);
        var contrast = _contrast = new(theta, contrastCovariance.ToArray(), contrastUsable, _seen);
        if (!_filtered.Started)
        {
            if (NeedsGuide)
            {
                Start(contrast);
            }
        }
        else if (!TryRestart(contrast) && NeedsGuide)
        {
            Relinearise(contrast);
        }
    }

    /// <summary>The estimate.</summary>
    /// <param name="includePending">
    /// Whether to filter the buffered shots first, or to iterate on the kept ones. Later results are the same either way.
    /// </param>
    public LikelihoodResult Result(bool includePending)
    {
        if (!_filtered.Started)
        {
            if (includePending && !_resultIsCurrent)
            {
                (_result, _resultIsCurrent) = (FitKept(), true);
            }

            return _result ??= WithoutEstimate(_cannotFilter);
        }

        if (includePending)
        {
            _filtered.Flush();
        }

        if (!_resultIsCurrent || _resultCount != _filtered.Count)
        {
            (_result, _resultIsCurrent, _resultCount) = (Judge(_filtered.Fit()), true, _filtered.Count);
        }

        return _result!;
    }

    /// <summary>Takes in the shots of another estimator of the same model. Call <see cref="Guide"/> afterwards.</summary>
    public void Merge(LikelihoodEstimator other)
    {
        _kept.Add(other._kept);
        if (_filtered.Merge(other._filtered))
        {
            (_nextGuide, _anchor, _cannotFilter) = (other._nextGuide + _seen, other._anchor, other._cannotFilter);
            (_doubtfulStart, _provenAt) = (other._doubtfulStart, other._provenAt);
        }
        else if (_filtered.Started)
        {
            _nextGuide += other._seen;
        }
        else if (_kept.Count == 0)
        {
            _cannotFilter ??= other._cannotFilter;
        }

        _contrast = (other._contrast?.Shots ?? -1) > (_contrast?.Shots ?? -1) ? other._contrast : _contrast;
        _seen += other._seen;
        if (_filtered.Started)
        {
            _kept.MoveTo(_filtered);
            _filtered.Tidy();
        }

        (_result, _resultIsCurrent) = (null, false);
    }

    private static LikelihoodResult WithoutEstimate(string? cannotFilter) => new(
        0, null, null, [cannotFilter is null ? LikelihoodChecks.TooFewShots(0) : new(WarningCodes.PoorFit, cannotFilter, true)]);

    private LikelihoodResult FitKept()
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

    private LikelihoodResult Judge(PooledFit fit)
    {
        var warnings = _checks.Of(fit, _contrast).ToList();
        if (_cannotFilter is not null && _filtered.Started)
        {
            warnings.Insert(0, new(WarningCodes.PoorFit, _cannotFilter, true));
        }

        if (fit.Total.Shots < _provenAt)
        {
            warnings.Add(LikelihoodChecks.Unproven(_provenAt));
        }

        long shots = fit.Total.Shots;
        return new(shots, shots > 0 ? fit.Theta : null, fit.Covariance, [.. warnings.DistinctBy(warning => warning.Code)])
        {
            WildShots = fit.Total.WildShots,
        };
    }

    // Leaves the kept shots behind once they give a sound fit, or when there is no room for more.
    private void Start(ContrastGuide contrast)
    {
        bool full = _kept.Count >= _kept.Capacity;
        int more = Math.Clamp(_kept.Capacity - _kept.Count, 1, Math.Max(_kept.Count, ShortestEpoch));
        _nextGuide = Math.Max(_seen, _keepFrom) + more;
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
            (_anchor, _doubtfulStart) = (contrast, !sound);
        }
        catch (ModelException reason)
        {
            // The contrast may yet move to a better place. Shots are kept again just before the next, ever rarer, try.
            _cannotFilter = _checks.CannotFilter(contrast.Theta, reason.Message);
            _nextGuide = _seen + Math.Max(_kept.Capacity, _seen / 2);
            (_keepFrom, _result) = (_nextGuide - _kept.Capacity, null);
        }

        _kept.Clear();
    }

    private bool TryRestart(ContrastGuide contrast)
    {
        bool moved = contrast.Usable && (_anchor is null || contrast.MovedFrom(_anchor, _box));
        if (!moved && !(contrast.Usable && _doubtfulStart && NeedsGuide))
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
            (_doubtfulStart, _provenAt) = (false, moved ? 0 : fit.Total.Shots);
        }

        _anchor = contrast;
        return true;
    }

    private void Relinearise(ContrastGuide contrast)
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
            (_cannotFilter, _resultIsCurrent) = (_checks.CannotFilter(theta, reason.Message), false);
            _nextGuide = _seen + Math.Max(ShortestEpoch, _seen / 2);
            return false;
        }
    }

    private void Open(double[] theta, Epoch[]? earlier)
    {
        _filtered.Open(theta, earlier);
        _nextGuide = _seen + Math.Max(ShortestEpoch / 2, _filtered.Count / 2);
        (_cannotFilter, _resultIsCurrent) = (null, false);
    }
}
