using OnlineSme.Detection;
using OnlineSme.Models;
using OnlineSme.Records.Text;

namespace OnlineSme.Records.Sweeps;

/// <summary>Reads a file of a readout's results as rows: each shot's controls, and then its result, or I and Q.</summary>
/// <remarks>
/// A result is small, so the file is read whole. Bad values are passed on, for the estimator to reject those rows.
/// </remarks>
internal sealed class SweepReader : IRowReader
{
    private readonly LoadedArray[] columns;
    private readonly long[] shape, index;
    private long rowsRead;

    private SweepReader(LoadedArray[] columns, List<string> notes)
    {
        this.columns = columns;
        shape = columns[^1].Shape;
        index = new long[shape.Length];
        Rows = shape.Aggregate(1L, (product, length) => product * length);
        Notes = notes;
    }

    public long Rows { get; }

    public IReadOnlyList<string> Notes { get; }

    public StoredType SampleType => StoredType.Float64;

    /// <summary>Unused: a result is no converter's count.</summary>
    public ClipWatch Clipping { get; set; } = new(0);

    /// <summary>Opens a file and works out its layout. The options are those of <see cref="ShotReader.Open"/>.</summary>
    /// <exception cref="RecordFileException">The file cannot be read, does not fit, or fits in two ways.</exception>
    public static SweepReader Open(
        string path, Model model, ControlOption?[] controls, string? dataset = null, string? axes = null, string? columns = null)
    {
        try
        {
            using var file = RecordFile.Open(path, dataset, columns);
            List<string> notes = file is TableFile ? [.. file.Arrays[0].Notes] : [];
            var read = file is TableFile table ? SweepTable.Read(table, model, dataset, controls, notes) : null;
            return new(read ?? new SweepArrays(file, model, controls, notes).Read(dataset, axes), notes);
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            throw InputFile.Explain(path, e);
        }
    }

    /// <summary>Reads as many whole rows as fit, the last axis fastest, and returns their number: 0 at the end.</summary>
    public int Read(Span<double> rows, Span<bool> clipped = default)
    {
        var room = Math.Min(rows.Length / columns.Length, clipped.IsEmpty ? int.MaxValue : clipped.Length);
        var count = (int)Math.Min(room, Rows - rowsRead);
        clipped.Clear();
        for (var at = 0; at < count * columns.Length; rowsRead++)
        {
            foreach (var column in columns)
            {
                rows[at++] = column[index];
            }

            for (var axis = index.Length - 1; axis >= 0 && ++index[axis] == shape[axis]; axis--)
            {
                index[axis] = 0;
            }
        }

        return count;
    }

    public void Dispose()
    {
        // The file was closed when it had been read.
    }
}
