using System.Runtime.InteropServices;
using OnlineSme.Detection;
using OnlineSme.Records.Layout;

namespace OnlineSme.Records;

/// <summary>Reads a record file as rows of [column, sample], a block at a time, whatever its format and layout.</summary>
/// <remarks>NaN and infinite samples are passed on, so that the estimator rejects those rows alone.</remarks>
internal sealed class ShotReader : IRowReader
{
    private readonly string path;
    private readonly RecordFile file;
    private readonly List<ShotArray> arrays;
    private readonly List<string> notes = [];
    private long blankRows;

    private ShotReader(string path, RecordFile file, RecordShape shape, string? dataset, string? axes)
    {
        this.path = path;
        this.file = file;
        Shape = shape;
        Clipping = new(shape.Columns);
        arrays = ShotArray.Open(file, shape, dataset, AxisOrder.Parse(axes), notes);
        Rows = arrays[0].Shots;
        SampleType = arrays.DistinctBy(array => array.SampleType).Count() == 1 ? arrays[0].SampleType : StoredType.Float64;
    }

    public RecordShape Shape { get; }

    /// <summary>The rows (shots, or averages of shots) in the file.</summary>
    public long Rows { get; }

    public long RowsRead { get; private set; }

    /// <summary>The fraction read so far.</summary>
    public double Progress => Rows == 0 ? 1 : (double)RowsRead / Rows;

    /// <summary>What was assumed, as sentences for the user. A clean file in a usual layout has none.</summary>
    /// <remarks>Reading the last row may add one.</remarks>
    public IReadOnlyList<string> Notes => notes;

    /// <summary>The narrowest type that holds the file's samples without loss.</summary>
    public StoredType SampleType { get; }

    /// <summary>What is known of the converters. The files of one run should share it.</summary>
    public ClipWatch Clipping { get; set; }

    /// <summary>Opens a file and works out its layout.</summary>
    /// <param name="path">A file of any format, a pipe, or <c>-</c> for standard input.</param>
    /// <param name="shape">What the model expects.</param>
    /// <param name="dataset">Such as <c>I,Q</c> or <c>records[:61,2]</c>; null takes the only array that fits.</param>
    /// <param name="axes">Such as <c>shot,column,time</c>; null works it out from the sizes.</param>
    /// <param name="columns">A table's columns, such as <c>CH1,CH3</c>; null takes all but times and indices.</param>
    /// <exception cref="RecordFileException">The file cannot be read, does not fit, or fits in two ways.</exception>
    public static ShotReader Open(
        string path, RecordShape shape, string? dataset = null, string? axes = null, string? columns = null)
    {
        RecordFile? file = null;
        try
        {
            file = RecordFile.Open(path, dataset, columns);
            return new ShotReader(path, file, shape, dataset, axes);
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            file?.Dispose();
            throw InputFile.Explain(path, e);
        }
    }

    /// <summary>Reads as many whole rows as fit, and returns their number: 0 at the end.</summary>
    /// <param name="rows">Takes [row, column, sample]; must have room for one row.</param>
    /// <param name="clipped">Empty, or takes for each row whether a kept count is on a rail of its converter.</param>
    /// <exception cref="RecordFileException">The file is damaged.</exception>
    public int Read(Span<double> rows, Span<bool> clipped = default)
    {
        var length = Shape.ShotLength;
        ArgumentOutOfRangeException.ThrowIfLessThan(rows.Length, length, nameof(rows));
        var room = Math.Min(rows.Length / length, clipped.IsEmpty ? int.MaxValue : clipped.Length);
        var count = (int)Math.Min(room, Rows - RowsRead);
        try
        {
            for (var i = 0; i < count; i++, RowsRead++)
            {
                var row = rows.Slice(i * length, length);
                var isClipped = false;
                foreach (var array in arrays)
                {
                    array.Read(RowsRead, row);
                    isClipped |= !clipped.IsEmpty && array.IsClipped(row, Clipping);
                }

                blankRows += MemoryMarshal.Cast<double, long>(row).ContainsAnyExcept(0) ? 0 : 1;
                if (!clipped.IsEmpty)
                {
                    clipped[i] = isClipped;
                }
            }
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            throw InputFile.Explain(path, e);
        }

        if (count > 0 && RowsRead == Rows && blankRows > 0 && length >= 16)
        {
            notes.Add($"Found {Wording.Count(blankRows, "shot")} of nothing but zeros, as when an acquisition stops before its "
                + "array is full. Such shots bias the estimate; remove them.");
        }

        return count;
    }

    public void Dispose() => file.Dispose();
}
