using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>A run's latest drift alarms, and the warning that they raise.</summary>
internal sealed class AlarmLog(IReadOnlyList<Parameter> parameters)
{
    private const int MaxAlarms = 16;

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<DriftAlarm> Alarms { get; private set; } = [];

    /// <summary>That of the latest alarm, if any.</summary>
    public EstimateWarning? Warning { get; private set; }

    public void Raise(Change change, long shots) => Raise(new DriftAlarm(shots, change.ChangedAt, Names(change.Parameters)));

    public void Merge(AlarmLog other) => other.Alarms.ToList().ForEach(Raise);

    public void Write(BinaryWriter writer)
    {
        writer.Write(Alarms.Count);
        foreach (DriftAlarm alarm in Alarms)
        {
            writer.Write(alarm.DetectedAt);
            writer.Write(alarm.ChangedAt);
            writer.Write(parameters.Index().Sum(p => alarm.Parameters.Contains(p.Item.Name) ? 1L << p.Index : 0));
        }
    }

    public void Read(SavedReader reader)
    {
        for (int count = reader.ReadCount(); count > 0; count--)
        {
            long detected = reader.ReadInt64(), changed = reader.ReadInt64(), moved = reader.ReadInt64();
            Raise(new(
                detected, changed, Names(Enumerable.Range(0, parameters.Count).Where(a => ((moved >> a) & 1) != 0))));
        }
    }

    private string[] Names(IEnumerable<int> moved) => [.. moved.Select(a => parameters[a].Name)];

    private void Raise(DriftAlarm alarm)
    {
        Alarms = [.. Alarms.TakeLast(MaxAlarms - 1), alarm];
        Warning = new(
            WarningCodes.Drift,
            Invariant($"{Phrases.List(alarm.Parameters)} moved at about shot {alarm.ChangedAt} ")
            + Invariant($"(seen at shot {alarm.DetectedAt}), so this estimate mixes values from before and after. ")
            + "Reset the experiment to start a new run, or follow the window estimator.",
            Blocking: true);
    }
}
