using OnlineSme.Contrast;
using OnlineSme.Diagnostics;
using OnlineSme.Inference;
using OnlineSme.Likelihood;

namespace OnlineSme;

/// <summary>Everything that a run has learnt from its shots, and so everything that is saved or merged.</summary>
internal sealed class EstimatorState
{
    public static readonly SavedFormat Format = new("SMES", "estimator", Version: 2);

    private readonly ContrastTables _tables;

    // In the order in which they are saved.
    private readonly IStatistics[] _all;
    private int _savedLength;

    public EstimatorState(ContrastTables tables)
    {
        EstimationOptions options = tables.Model.Estimation;
        _tables = tables;
        Statistics = new(tables);
        Tame = options.Likelihood ? new(tables, Statistics) : null;
        Watch = new(tables, Statistics, Tame);
        Window = options.Window > 0 ? new(() => new(tables), options.Window) : null;
        Likelihood = options.Likelihood ? new(tables.Model) : null;
        _all = [.. new IStatistics?[] { Statistics, Tame, Watch, Window, Likelihood }.OfType<IStatistics>()];
    }

    public RecordStatistics Statistics { get; }

    public ScoreWatch Watch { get; }

    public BlockWindow<RecordBlock>? Window { get; }

    public LikelihoodEstimator? Likelihood { get; }

    public TameShots? Tame { get; }

    /// <summary>The statistics that were merged into these, if any, to be compared with each other. They are not saved.</summary>
    public List<RecordStatistics> Machines { get; } = [];

    /// <summary>The same without their glitches.</summary>
    public List<RecordStatistics> TameMachines { get; } = [];

    /// <summary>The merger of any number of saved states.</summary>
    public static EstimatorState Read(ContrastTables tables, List<ReadOnlyMemory<byte>> saved)
    {
        List<EstimatorState> parts = saved.ConvertAll(part => Format.Read(part.Span, reader =>
        {
            RequireBasis(reader, tables.BasisId);
            var state = new EstimatorState(tables);
            SavedReader.Require(reader.ReadBoolean() == (state.Window is not null));
            SavedReader.Require(reader.ReadBoolean() == (state.Likelihood is not null));
            Array.ForEach(state._all, statistics => statistics.Read(reader));
            return state;
        }));
        parts.Skip(1).ToList().ForEach(part => parts[0].Merge(part));
        return parts.FirstOrDefault() ?? new(tables);
    }

    public static void RequireBasis(SavedReader reader, uint basisId)
    {
        if (reader.ReadUInt32() != basisId)
        {
            throw new InvalidDataException(
                "The saved estimator was gathered in another basis. Prepare the model with the basis saved beside it.");
        }
    }

    public byte[] Write()
    {
        byte[] saved = Format.Write(Write, _savedLength);
        _savedLength = saved.Length;
        return saved;
    }

    public void Add(in Row row)
    {
        // Backwards, because the watch compares a row with the statistics from before it.
        Tame?.Screen(row);
        for (int i = _all.Length - 1; i >= 0; i--)
        {
            _all[i].Add(row);
        }

        if (Watch.Revealed is { } change)
        {
            Window?.DropBefore(change.SurelyBy);
        }
    }

    public void Merge(EstimatorState other)
    {
        if (Machines.Count == 0)
        {
            Machines.Add(Statistics.Copy());
            TameMachines.Add(Tame?.Statistics?.Copy() ?? Machines[0]);
        }

        Machines.Add(other.Statistics);
        TameMachines.Add(other.Tame?.Statistics ?? other.Statistics);
        foreach (var (ours, theirs) in _all.Zip(other._all).Reverse())
        {
            ours.Merge(theirs);
        }
    }

    private void Write(BinaryWriter writer)
    {
        writer.Write(_tables.BasisId);
        writer.Write(Window is not null);
        writer.Write(Likelihood is not null);
        Array.ForEach(_all, statistics => statistics.Write(writer));
    }
}
