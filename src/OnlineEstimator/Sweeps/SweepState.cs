using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>
/// Everything that a run with a <c>[readout]</c> has learnt from its shots, and so all that is saved or merged.
/// </summary>
internal sealed class SweepState
{
    /// <summary>Each of several machines may have its own full count of points.</summary>
    public const int MostMergedPoints = 64 * ModelLimits.Points;

    private readonly Model _model;
    private int _lastPoint = -1;

    public SweepState(Model model)
    {
        _model = model;
        Watch = new(model, Statistics);
        Window = model.Estimation.Window > 0 ? new(() => new(), model.Estimation.Window) : null;
    }

    public PointTable Points { get; } = new();

    public SweepStatistics Statistics { get; } = new();

    public SweepWatch Watch { get; }

    public BlockWindow<SweepStatistics>? Window { get; }

    /// <summary>Whether the rows are means of an unknown number of shots. Each then counts as one.</summary>
    public bool AveragesUnknown { get; set; }

    /// <summary>How often the rows have moved to another point.</summary>
    public long Visits { get; private set; }

    /// <summary>The statistics that were merged into these, if any, to be compared with each other. They are not saved.</summary>
    public List<SweepStatistics> Machines { get; } = [];

    public void Add(in Row row)
    {
        Visits += row.Setting == _lastPoint ? 0 : 1;
        _lastPoint = row.Setting;
        Window?.Add(row);
        Watch.Add(row);
        Statistics.Add(row);
        if (Watch.Revealed is { } change)
        {
            Window?.DropBefore(change.SurelyBy);
        }
    }

    public void Merge(SweepState other)
    {
        if (Machines.Count == 0)
        {
            Machines.Add(new());
            Machines[0].Merge(Statistics);
        }

        if (Statistics.Rows > 0 && other.Statistics.Rows > 0 && AveragesUnknown != other.AveragesUnknown)
        {
            throw new InvalidDataException(
                "Rows whose averages are unknown cannot be merged with rows whose averages are known.");
        }

        int[] numbers = [.. Enumerable.Range(0, other.Points.Count).Select(j => Points.Add(other.Points[j]))];
        other.Statistics.Renumber(numbers);
        other.Window?.Blocks.ToList().ForEach(block => block.Renumber(numbers));
        Machines.Add(other.Statistics);
        Window?.Merge(other.Window!);
        Watch.Merge(other.Watch);
        Statistics.Merge(other.Statistics);
        AveragesUnknown |= other.AveragesUnknown;
        Visits += other.Visits;
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Window is not null);
        writer.Write(AveragesUnknown);
        writer.Write(Visits);
        writer.Write(_lastPoint);
        writer.Write(Points.Count);
        for (int j = 0; j < Points.Count; j++)
        {
            writer.WriteDoubles(Points[j]);
        }

        Statistics.Write(writer);
        Watch.Write(writer);
        Window?.Write(writer);
    }

    public void Read(SavedReader reader)
    {
        SavedReader.Require(reader.ReadBoolean() == (Window is not null));
        AveragesUnknown = reader.ReadBoolean();
        Visits = reader.ReadInt64();
        _lastPoint = reader.ReadInt32();
        for (int j = 0, count = reader.ReadCount(); j < count; j++)
        {
            double[] point = reader.ReadDoubles(1 + _model.Controls.Count);
            SavedReader.Require(point[0] >= 0 && point[0] < _model.Settings.Count && Points.Add(point) == j);
        }

        Statistics.Read(reader);
        Watch.Read(reader);
        Window?.Read(reader);
        SavedReader.Require(
            (Window?.Blocks ?? []).Append(Statistics).All(each => each.Active.ToArray().All(j => j < Points.Count)));
    }
}
