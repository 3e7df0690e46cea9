using OnlineSme.Models;

namespace OnlineSme.Likelihood;

/// <summary>The one-pass maximum-likelihood estimator. For one thread at a time.</summary>
/// <remarks>
/// It keeps the first shots, and iterates on them from the contrast's estimate. From then on it filters each shot once, in
/// epochs that grow by a half, each at the estimate with which it begins.
/// </remarks>
internal sealed class LikelihoodEstimator
{
    private const int FirstShots = 256, MostEpochs = 24, MostSamples = 1 << 19;
    private const byte Version = 1;
    private readonly Model _model;
    private readonly ParameterBox _box;
    private readonly LikelihoodChecks _checks;
    private readonly KeptShots _kept;

    // Empty while shots are kept. The last is open, and takes the shots that come.
    private readonly List<Epoch> _epochs = [];
    private ShotFilter? _filter;
    private bool _filterAtOpenEpoch;
    private long _seen, _nextGuide, _keepFrom;

    // The latest fit of the contrast, and the last that agreed with the likelihood or that it started from.
    private ContrastGuide? _contrast, _anchor;

    // A start from a poor contrast earns one more try, which is not trusted until it has as many shots as the first had.
    private bool _doubtfulStart;
    private long _provenAt;
    private string? _cannotFilter;
    private LikelihoodResult? _result;
    private bool _resultIsCurrent;

    /// <exception cref="ModelException">There is a <see cref="Refusal"/>.</exception>
    public LikelihoodEstimator(Model model)
    {
        _model = Refusal(model) is { } refusal ? throw new ModelException(refusal) : model;
        _box = new(model.Parameters);
        (_checks, _kept) = (new(model, _box), new(model, _box));
        _nextGuide = ShortestEpoch;
    }

    /// <summary>Whether <see cref="Guide"/> should be called, with a fresh fit of the contrast, before more shots are added.</summary>
    public bool NeedsGuide => _seen >= _nextGuide;

    private int ShortestEpoch => Math.Min(FirstShots, _kept.Capacity);

    private ShotFilter Filter => _filter ??= new(_model);

    /// <summary>Why the likelihood cannot serve a model, or null.</summary>
    public static string? Refusal(Model model)
    {
        if (model.Systems.Any(system => system.Columns.Any(column => column.ResponseTime is not null)))
        {
            return "The likelihood cannot be used with a response_time: its filter needs white noise. Use the contrast.";
        }

        if (model.Record.Timing != RecordTiming.Average)
        {
            return "The likelihood needs timing = \"average\": its filter takes each sample as the record's integral over a bin. Use the contrast.";
        }

        if ((long)model.ShotLength * model.Settings.Count > MostSamples)
        {
            return $"The likelihood takes at most {MostSamples} samples in one shot of every setting. Sum neighbouring samples, or use the contrast.";
        }

        double size = model.Systems.Max(system => ReducedSystem.Places(system).Max() + 1);
        double terms = HermiteTerms.CountOf(model.Columns.Count, FilterPlan.LeastOrder + 2);
        return terms > FilterPlan.MostTerms || terms * size * size * (1 + model.Parameters.Count) > FilterPlan.MostNumbers
            ? $"The model is too large for the likelihood: its filter would have {size} states, {model.Columns.Count} columns and "
                + $"{model.Parameters.Count} parameters. Use fewer levels or channels, or the contrast."
            : null;
    }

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
            for (int left = reader.ReadCount(MostEpochs + 1); left > 0; left--)
            {
                estimator._epochs.Add(Epoch.Read(model, reader));
            }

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
        Flush();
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
        writer.Write(_epochs.Count);
        _epochs.ForEach(epoch => epoch.Write(writer));
    }

    /// <summary>Adds one shot, [column, sample] as delivered.</summary>
    public void Add(ReadOnlySpan<double> shot, int setting)
    {
        if (_epochs.Count > 0)
        {
            OpenFilter().Add(shot, setting, _epochs[^1]);
        }
        else if (_seen >= _keepFrom && _kept.Count < _kept.Capacity)
        {
            _kept.Add(shot, setting);
            _resultIsCurrent = false;
        }

        _seen++;
    }

    /// <summary>Takes the contrast's fit of all shots so far. It may be called at any time, and is cheap unless it was needed.</summary>
    /// <param name="contrastTheta">The estimate, or empty if there is none.</param>
    /// <param name="contrastCovariance">Its covariance, p x p, or empty when undefined.</param>
    /// <param name="contrastUsable">Whether the contrast is usable.</param>
    public void Guide(ReadOnlySpan<double> contrastTheta, ReadOnlySpan<double> contrastCovariance, bool contrastUsable)
    {
        double[] theta = contrastTheta.IsEmpty ? [.. _model.Parameters.Select(parameter => parameter.Guess)] : contrastTheta.ToArray();
        _resultIsCurrent &= _contrast is not null && _contrast.Usable == contrastUsable && theta.SequenceEqual(_contrast.Theta)
            && contrastCovariance.SequenceEqual(_contrast.Covariance);
        var contrast = _contrast = new(theta, contrastCovariance.ToArray(), contrastUsable, _seen);
        if (_epochs.Count == 0)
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
        if (_epochs.Count == 0)
        {
            if (includePending && !_resultIsCurrent)
            {
                (_result, _resultIsCurrent) = (FitKept(), true);
            }

            return _result ??= WithoutEstimate(_cannotFilter);
        }

        if (includePending)
        {
            Flush();
        }

        if (!_resultIsCurrent || _result!.Shots + _result.WildShots != Filtered())
        {
            (_result, _resultIsCurrent) = (Judge(new PooledFit(_epochs, _box)), true);
        }

        return _result;
    }

    /// <summary>Takes in the shots of another estimator of the same model. Call <see cref="Guide"/> afterwards.</summary>
    public void Merge(LikelihoodEstimator other)
    {
        Flush();
        other.Flush();
        _kept.Add(other._kept);
        if (other._epochs.Count > 0 && other.Filtered() >= Filtered())
        {
            (_nextGuide, _anchor, _cannotFilter) = (other._nextGuide + _seen, other._anchor, other._cannotFilter);
            (_doubtfulStart, _provenAt, _filterAtOpenEpoch) = (other._doubtfulStart, other._provenAt, false);
            _epochs.AddRange(other._epochs.Select(Copy));
        }
        else
        {
            _nextGuide += _epochs.Count > 0 ? other._seen : 0;
            _cannotFilter ??= _epochs.Count + _kept.Count == 0 ? other._cannotFilter : null;
            _epochs.InsertRange(0, other._epochs.Select(Copy));
        }

        _contrast = (other._contrast?.Shots ?? -1) > (_contrast?.Shots ?? -1) ? other._contrast : _contrast;
        _seen += other._seen;
        if (_epochs.Count > 0)
        {
            if (_kept.Count > 0)
            {
                _kept.Feed(OpenFilter(), _epochs[^1]);
                _kept.Clear();
            }

            double[] open = _epochs[^1].Theta;
            Tidy();
            _filterAtOpenEpoch &= _epochs[^1].Theta == open;
        }

        (_result, _resultIsCurrent) = (null, false);
    }

    private static LikelihoodResult WithoutEstimate(string? cannotFilter) =>
        new(0, null, null, [cannotFilter is null ? LikelihoodChecks.TooFewShots(0) : new(WarningCodes.PoorFit, cannotFilter, true)]);

    private long Filtered()
    {
        long shots = 0;
        foreach (var epoch in _epochs)
        {
            shots += epoch.Shots + epoch.WildShots;
        }

        return shots;
    }

    private Epoch Copy(Epoch epoch)
    {
        var copy = new Epoch(epoch.Theta, _model.Columns.Count);
        copy.Absorb(epoch, _box);
        return copy;
    }

    // After a restore the tables are built when the first shot needs them; an estimator that is only merged never does.
    private ShotFilter OpenFilter()
    {
        if (!_filterAtOpenEpoch)
        {
            Filter.MoveTo(_epochs[^1].Theta);
            _filterAtOpenEpoch = true;
        }

        return Filter;
    }

    private void Flush()
    {
        if (_filterAtOpenEpoch)
        {
            Filter.Flush(_epochs[^1]);
        }
    }

    private LikelihoodResult FitKept()
    {
        try
        {
            return _contrast is null || _kept.Count == 0
                ? WithoutEstimate(_cannotFilter)
                : Judge(new PooledFit([_kept.Maximise(Filter, _contrast)], _box));
        }
        catch (ModelException reason)
        {
            return WithoutEstimate(_checks.CannotFilter(_contrast!.Theta, reason.Message).Message);
        }
    }

    private LikelihoodResult Judge(PooledFit fit)
    {
        var warnings = _checks.Of(fit, _contrast).ToList();
        if (_cannotFilter is not null && _epochs.Count > 0)
        {
            warnings.Insert(0, new(WarningCodes.PoorFit, _cannotFilter, true));
        }

        if (fit.Total.Shots < _provenAt)
        {
            warnings.Add(LikelihoodChecks.Unproven(_provenAt));
        }

        return new(fit.Total.Shots, fit.Total.Shots > 0 ? fit.Theta : null, fit.Covariance, [.. warnings.DistinctBy(warning => warning.Code)])
        {
            WildShots = fit.Total.WildShots,
        };
    }

    // Leaves the kept shots behind once they give a sound fit, or when there is no room for more.
    private void Start(ContrastGuide contrast)
    {
        bool full = _kept.Count >= _kept.Capacity;
        _nextGuide = Math.Max(_seen, _keepFrom) + Math.Clamp(_kept.Capacity - _kept.Count, 1, Math.Max(_kept.Count, ShortestEpoch));
        _resultIsCurrent = false;
        if (!full && !contrast.Usable)
        {
            return;
        }

        try
        {
            var first = _kept.Maximise(Filter, contrast);
            var fit = new PooledFit([first], _box);
            bool sound = contrast.Usable && fit.Covariance is not null && fit.Stale is null && !contrast.Contradicts(fit, _box);
            if (!sound && !full)
            {
                return;
            }

            Open(contrast.NextPoint(fit, _box), first.Shots, () => _epochs.Add(first));
            (_anchor, _doubtfulStart) = (contrast, !sound);
        }
        catch (ModelException reason)
        {
            // The contrast may yet move to a better place. Shots are kept again just before the next, ever rarer, try.
            _cannotFilter = _checks.CannotFilter(contrast.Theta, reason.Message).Message;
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

        Flush();
        var fit = new PooledFit(_epochs, _box);
        if (!contrast.Contradicts(fit, _box))
        {
            _anchor = contrast;
            return false;
        }

        if (TryOpen(contrast.Theta, 0, _epochs.Clear))
        {
            (_doubtfulStart, _provenAt) = (false, moved ? 0 : fit.Total.Shots);
        }

        _anchor = contrast;
        return true;
    }

    private void Relinearise(ContrastGuide contrast)
    {
        Flush();
        var fit = Tidy();
        _filterAtOpenEpoch = false;
        _anchor = contrast.Usable && !contrast.Contradicts(fit, _box) ? contrast : _anchor;
        TryOpen(contrast.NextPoint(fit, _box), Filtered(), () => { });
    }

    // Drops the epochs that were filtered too far from the estimate, whose error no number of later shots would undo
    // in time, and joins the smallest of the others.
    private PooledFit Tidy()
    {
        var fit = new PooledFit(_epochs, _box);
        while (fit.Stale is not null && _epochs.Count > 1)
        {
            _epochs.Remove(fit.Stale);
            fit = new PooledFit(_epochs, _box);
        }

        while (_epochs.Count > MostEpochs)
        {
            Epoch[] smallest = [.. _epochs.SkipLast(1).OrderBy(epoch => epoch.Shots).Take(2)];
            smallest[1].Absorb(smallest[0], _box);
            _epochs.Remove(smallest[0]);
        }

        return fit;
    }

    // If the filter cannot move, the open epoch goes on, with a warning.
    private bool TryOpen(double[] theta, long shots, Action before)
    {
        try
        {
            Open(theta, shots, before);
            return true;
        }
        catch (ModelException reason)
        {
            (_cannotFilter, _resultIsCurrent) = (_checks.CannotFilter(theta, reason.Message).Message, false);
            _nextGuide = _seen + Math.Max(ShortestEpoch, _seen / 2);
            return false;
        }
    }

    private void Open(double[] theta, long shots, Action before)
    {
        theta = Filter.MoveNear(theta);
        before();
        _epochs.Add(new Epoch(theta, _model.Columns.Count));
        _nextGuide = _seen + Math.Max(ShortestEpoch / 2, shots / 2);
        (_filterAtOpenEpoch, _cannotFilter, _resultIsCurrent) = (true, null, false);
    }
}
