using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>The <see cref="Moments"/> of every setting.</summary>
internal sealed class RecordStatistics(ContrastTables tables) : IStatistics<RecordStatistics>
{
    private readonly Moments?[] _settings = new Moments?[tables.Settings.Length];

    public long Shots { get; private set; }

    public long Rows { get; private set; }

    /// <summary>The settings that have shots, ascending.</summary>
    public List<int> Active { get; } = [];

    public Moments this[int setting] =>
        _settings[setting] ??= new(tables.Model.Columns.Count, tables.Bases[setting], CrossProducts.PairsOf(tables.Model));

    /// <summary>The fraction of all shots that a setting has, which is its weight in the contrast.</summary>
    public double Share(int setting) => (double)this[setting].Shots / Shots;

    public void Add(in Row row)
    {
        Count(row.Setting, 1, row.Shots);
        this[row.Setting].Add(row);
    }

    public void Merge(RecordStatistics other)
    {
        foreach (int setting in other.Active)
        {
            Count(setting, other[setting].Rows, other[setting].Shots);
            this[setting].Merge(other[setting]);
        }
    }

    public RecordStatistics Copy()
    {
        var copy = new RecordStatistics(tables);
        copy.Merge(this);
        return copy;
    }

    public void Clear()
    {
        foreach (int setting in Active)
        {
            this[setting].Clear();
        }

        Active.Clear();
        Shots = Rows = 0;
    }

    /// <summary>Forgets one setting's rows.</summary>
    public void Clear(int setting)
    {
        Rows -= this[setting].Rows;
        Shots -= this[setting].Shots;
        this[setting].Clear();
        Active.Remove(setting);
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Active.Count);
        foreach (int setting in Active)
        {
            writer.Write(setting);
            this[setting].Write(writer);
        }
    }

    public void Read(SavedReader reader)
    {
        for (int count = reader.ReadCount(); count > 0; count--)
        {
            int setting = reader.ReadInt32();
            SavedReader.Require(setting < _settings.Length && setting > Active.LastOrDefault(-1));
            this[setting].Read(reader);
            Count(setting, this[setting].Rows, this[setting].Shots);
        }
    }

    private void Count(int setting, long rows, long shots)
    {
        if (Active.BinarySearch(setting) is int place and < 0)
        {
            Active.Insert(~place, setting);
        }

        Rows += rows;
        Shots += shots;
    }
}
