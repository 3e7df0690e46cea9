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
    // The usual distance must rest on so many numbers. While it is uncertain, the limit is raised by about Few / rows.
    private const double LeastNumbers = 30, Few = 8;

    // So many outliers in a row are a change in the experiment, and no glitches.
    private const int Lasting = 4;

    // An outlier's squared distance from the mean is this many times the usual one, and far beyond chance in a short shot too.
    private readonly double _ratio = Math.Max(3, Tails.ChiSquareAt(7, tables.Length) / tables.Length);
    private readonly RecordStatistics _run = run;
    private int _outliersInARow;

    /// <summary>Null while they are the run's own.</summary>
    public RecordStatistics? Statistics { get; private set; }

    /// <summary>Whether the last row was an outlier among ordinary ones.</summary>
    public bool LastWasGlitch => _outliersInARow is > 0 and < Lasting;

    /// <summary>Whether the last row showed an outlier among its setting's earlier ones, which have all been dropped.</summary>
    public bool LastBeganAnew { get; private set; }

    /// <summary>Judges the next row, before any statistics have taken it.</summary>
    public void Screen(in Row row)
    {
        Moments usual = (Statistics ?? _run)[row.Setting];
        double dof = usual.Rows - 1;
        if (dof * tables.Length < LeastNumbers)
        {
            _outliersInARow = 0;
            LastBeganAnew = false;
            return;
        }

        double ratio = Math.Pow(TensorPrimitives.Distance(row.Samples, usual.Mean.Data), 2)
            / (TensorPrimitives.Sum<double>(usual.Squares.Data) / dof);
        _outliersInARow = ratio > _ratio * (1 + (Few / dof)) ? Math.Min(_outliersInARow + 1, Lasting) : 0;

        // The first rows had nothing to be compared with. An outlier among them makes an ordinary row look too near.
        LastBeganAnew = ratio < 1 / _ratio && _run[row.Setting].Rows < TestLevels.EnoughRows;
        if (LastBeganAnew)
        {
            Part().Clear(row.Setting);
        }
    }

    /// <summary>Takes the row that was last screened.</summary>
    public void Add(in Row row)
    {
        if (_outliersInARow > 0)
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
        writer.Write(_outliersInARow);
        writer.Write(Statistics is not null);
        Statistics?.Write(writer);
    }

    public void Read(SavedReader reader)
    {
        _outliersInARow = reader.Version >= 2 ? reader.ReadInt32() : 0;
        Statistics = reader.Version >= 2 && reader.ReadBoolean() ? new(tables) : null;
        Statistics?.Read(reader);
    }

    private RecordStatistics Part() => Statistics ??= _run.Copy();
}
