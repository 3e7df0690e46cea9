using OnlineSme.Diagnostics;
using OnlineSme.Likelihood;
using OnlineSme.Statistics;

namespace OnlineSme;

/// <summary>Everything that a run has learnt from its shots, and so everything that is saved or merged.</summary>
internal sealed class EstimatorState(PreparedModel prepared)
{
    private int _savedLength;

    public RecordStatistics Statistics { get; } = new(prepared);

    /// <summary>The statistics that were merged into these, if any, to be compared with each other. They are not saved.</summary>
    public List<RecordStatistics> Parts { get; } = [];

    public ScoreWatch Watch { get; } = new(prepared);

    public ShotWindow? Window { get; } =
        prepared.Model.Estimation.Window > 0 ? new(prepared, prepared.Model.Estimation.Window) : null;

    public LikelihoodEstimator? Likelihood { get; private set; } =
        prepared.Model.Estimation.Likelihood ? new(prepared.Model) : null;

    public static EstimatorState Read(PreparedModel prepared, ReadOnlySpan<byte> saved) =>
        SavedState.Read("SMES"u8, "estimator", saved, reader => Read(prepared, reader));

    public byte[] Write()
    {
        byte[] saved = SavedState.Write("SMES"u8, _savedLength, writer =>
        {
            writer.Write(prepared.BasisId);
            writer.Write(Window is not null);
            writer.Write(Likelihood is not null);
            Statistics.Write(writer);
            Watch.Write(writer);
            Window?.Write(writer);
            Likelihood?.Write(writer);
        });
        _savedLength = saved.Length;
        return saved;
    }

    /// <summary>Returns whether the row revealed a change of the parameters.</summary>
    public bool Add(int setting, WorkingRow row, long shots, bool clipped)
    {
        Change? change = Watch.Add(setting, row, shots, Statistics);
        Window?.Add(Statistics.Shots, setting, row, shots, clipped);
        Statistics.Add(setting, row, shots, clipped);
        if (change is not null)
        {
            Window?.DropBefore(change.SurelyBy);
        }

        return change is not null;
    }

    public void Merge(EstimatorState other)
    {
        if (Parts.Count == 0)
        {
            Parts.Add(new(prepared));
            Parts[0].Merge(Statistics);
        }

        Parts.Add(other.Statistics);
        Statistics.Merge(other.Statistics);
        Watch.Merge(other.Watch);
        Window?.Merge(other.Window!);
        Likelihood?.Merge(other.Likelihood!);
    }

    private static EstimatorState Read(PreparedModel prepared, BinaryReader reader)
    {
        var state = new EstimatorState(prepared);
        if (reader.ReadUInt32() != prepared.BasisId)
        {
            throw new InvalidDataException(
                "The saved estimator was gathered in another basis. Prepare the model with the basis saved beside it.");
        }

        SavedState.Require(reader.ReadBoolean() == (state.Window is not null));
        SavedState.Require(reader.ReadBoolean() == (state.Likelihood is not null));
        state.Statistics.Read(reader);
        state.Watch.Read(reader);
        state.Window?.Read(reader);
        state.Likelihood = state.Likelihood is null ? null : LikelihoodEstimator.Read(prepared.Model, reader);
        return state;
    }
}
