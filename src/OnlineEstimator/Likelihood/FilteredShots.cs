using OnlineSme.Filtering;

namespace OnlineSme.Likelihood;

/// <summary>The epochs of a run. The last is open, and takes the shots that come.</summary>
internal sealed class FilteredShots(Model model, ParameterBox box, WhiteRecords records, EfficiencyProbe? probe)
{
    private const int MostEpochs = 24;
    private readonly List<Epoch> _epochs = [];
    private EpochFilter? _filter;

    // The epoch at whose parameters the filter's tables stand, and to which its buffered shots belong.
    private Epoch? _served;

    public bool Started => _epochs.Count > 0;

    /// <summary>The shots that have been through the filter, wild or not.</summary>
    public long Count => _epochs.Sum(epoch => epoch.Shots + epoch.WildShots);

    public long WildShots => _epochs.Sum(epoch => epoch.WildShots);

    /// <summary>Others may move it until the first epoch opens.</summary>
    public EpochFilter Filter => _filter ??= NewFilter();

    public void Add(ReadOnlySpan<double> shot, int setting)
    {
        // After a restore the tables are built when a shot needs them; an estimator that is only merged never does.
        if (_served != _epochs[^1])
        {
            Filter.Resume(_epochs[^1]);
            _served = _epochs[^1];
        }

        Filter.Shots.Add(shot, setting, _served);
    }

    public void Flush()
    {
        if (_served is not null)
        {
            Filter.Shots.Flush(_served);
        }
    }

    /// <summary>The fit of what has been filtered so far, without the epochs that curve unlike the latest.</summary>
    public PooledFit Fit() => new(_epochs.FindAll(epoch => !IsObsolete(epoch)), box);

    /// <summary>Opens an epoch at the given parameters.</summary>
    /// <param name="theta">The parameters.</param>
    /// <param name="earlier">If given, these replace the epochs so far.</param>
    /// <exception cref="ModelException">The filter cannot be made accurate there; the open epoch goes on.</exception>
    public void Open(double[] theta, Epoch[]? earlier = null)
    {
        Flush();
        _served = Filter.Begin(theta);
        if (earlier is not null)
        {
            _epochs.Clear();
            _epochs.AddRange(earlier);
        }

        _epochs.Add(_served);
    }

    /// <summary>Drops the epochs that were filtered too far from the estimate, and joins the smallest of too many.</summary>
    public PooledFit Tidy()
    {
        Flush();
        _epochs.FindAll(IsObsolete).ForEach(epoch => _epochs.Remove(epoch));
        var fit = Fit();
        while (fit.Stale is not null && _epochs.Count > 1)
        {
            _epochs.Remove(fit.Stale);
            fit = Fit();
        }

        while (_epochs.Count > MostEpochs)
        {
            Epoch[] smallest = [.. _epochs.SkipLast(1).OrderBy(epoch => epoch.Shots).Take(2)];
            smallest[1].Absorb(smallest[0], box);
            _epochs.Remove(smallest[0]);
        }

        return fit;
    }

    /// <summary>Takes copies of another run's epochs. True if that run is the larger, whose epoch then stays open.</summary>
    public bool Merge(FilteredShots other)
    {
        Flush();
        other.Flush();
        bool larger = other.Started && other.Count >= Count;
        Epoch[] copies = [.. other._epochs.Select(epoch => epoch.Blank())];
        for (int i = 0; i < copies.Length; i++)
        {
            copies[i].Absorb(other._epochs[i], box);
        }

        _epochs.InsertRange(larger ? _epochs.Count : 0, copies);
        return larger;
    }

    public void Write(BinaryWriter writer)
    {
        Flush();
        writer.Write(_epochs.Count);
        _epochs.ForEach(epoch => epoch.Write(writer));
    }

    public void Read(SavedReader reader)
    {
        for (int left = reader.ReadCount(MostEpochs + 1); left > 0; left--)
        {
            _epochs.Add(Epoch.Read(model, probe, reader));
        }
    }

    private EpochFilter NewFilter()
    {
        // The probe's derivative must not use up the model's own budget.
        ShotFilter filter = records.NewFilter();
        filter.Allowance = probe is null ? 1 : 1.5;
        return new(filter, model, probe);
    }

    // The latest epoch was filtered at the best estimate.
    private bool IsObsolete(Epoch epoch) => epoch != _epochs[^1] && epoch.CurvesUnlike(_epochs[^1]);
}
