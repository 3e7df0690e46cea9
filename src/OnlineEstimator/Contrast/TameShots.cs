using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>
/// The run's statistics without its gross outliers, such as shots at an amplifier's rail. Where the likelihood leaves shots out,
/// it is guided and checked by the contrast of these. They are kept only from the first outlier on.
/// </summary>
/// <param name="tables">The model's.</param>
/// <param name="run">All rows, which must take each row, and each merge, after these do.</param>
internal sealed class TameShots(ContrastTables tables, RecordStatistics run) : IStatistics<TameShots>
{
    // An outlier's squared distance from the mean is this many times the usual one, and far beyond chance in a short shot too.
    private readonly double _ratio = Math.Max(3, Tails.ChiSquareAt(7, tables.Length) / tables.Length);
    private readonly RecordStatistics _run = run;

    /// <summary>Null while they are the run's own.</summary>
    public RecordStatistics? Statistics { get; private set; }

    public void Add(in Row row)
    {
        Moments usual = (Statistics ?? _run)[row.Setting];
        if (usual.Rows >= TestLevels.EnoughRows && Math.Pow(TensorPrimitives.Distance(row.Samples, usual.Mean.Data), 2)
            > _ratio * TensorPrimitives.Sum<double>(usual.Squares.Data) / usual.Rows)
        {
            Part();
        }
        else
        {
            Statistics?.Add(row);
        }
    }

    public void Merge(TameShots other)
    {
        if ((Statistics ?? other.Statistics) is not null)
        {
            Part().Merge(other.Statistics ?? other._run);
        }
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Statistics is not null);
        Statistics?.Write(writer);
    }

    public void Read(SavedReader reader)
    {
        Statistics = reader.Version >= 2 && reader.ReadBoolean() ? new(tables) : null;
        Statistics?.Read(reader);
    }

    private RecordStatistics Part()
    {
        if (Statistics is null)
        {
            Statistics = new(tables);
            Statistics.Merge(_run);
        }

        return Statistics;
    }
}
