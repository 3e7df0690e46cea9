using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>A block of the window over records.</summary>
internal sealed class RecordBlock(ContrastTables tables) : IWindowBlock<RecordBlock>
{
    private readonly TimeMoments?[] _times = new TimeMoments?[tables.Settings.Length];

    public RecordStatistics Statistics { get; } = new(tables);

    public long Shots => Statistics.Shots;

    /// <summary>How a setting's rows go with time. It lacks those that were saved in format 1.</summary>
    public TimeMoments Times(int setting) => _times[setting] ??= new(tables.Bases[setting].Size);

    public void Add(in Row row)
    {
        Statistics.Add(row);
        Times(row.Setting).Add(row.Shots, row.Position + (row.Shots / 2.0), row.Coordinates);
    }

    public void Merge(RecordBlock other)
    {
        Statistics.Merge(other.Statistics);
        foreach (int setting in other.Statistics.Active)
        {
            Times(setting).Merge(other.Times(setting));
        }
    }

    public void Clear()
    {
        Statistics.Clear();
        Array.ForEach(_times, times => times?.Clear());
    }

    public void Stretch(double from, double to, double scale) =>
        Statistics.Active.ForEach(s => Times(s).Stretch(from, to, scale));

    public void Write(BinaryWriter writer)
    {
        Statistics.Write(writer);
        Statistics.Active.ForEach(s => Times(s).Write(writer));
    }

    public void Read(SavedReader reader)
    {
        Statistics.Read(reader);
        if (reader.Version >= 2)
        {
            Statistics.Active.ForEach(s => Times(s).Read(reader));
        }
    }
}
