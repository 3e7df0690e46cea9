using OnlineSme.Detection;
using OnlineSme.Records;

namespace OnlineSme.Cli.Shots;

/// <summary>A file of records, and the index of its setting.</summary>
internal sealed record RecordSource(string Path, int Setting);

/// <summary>Consecutive rows of one file. The memory is reused for the next block.</summary>
/// <param name="Source">The file.</param>
/// <param name="First">The first row's number, counted through all the files.</param>
/// <param name="Samples">[row, column, sample]. A row begins with its controls, if the model has any.</param>
/// <param name="Clipped">For each row, whether a count is on a rail of its converter.</param>
/// <param name="Type">The type that holds the samples without loss.</param>
internal readonly record struct RowBlock(
    RecordSource Source, long First, ReadOnlyMemory<double> Samples, ReadOnlyMemory<bool> Clipped, StoredType Type)
{
    public int Rows => Clipped.Length;

    public ReadOnlySpan<double> Row(int row) => Samples.Span.Slice(row * (Samples.Length / Rows), Samples.Length / Rows);
}

/// <summary>Files of records, read in order as one stream of rows.</summary>
internal sealed class RecordSet : IDisposable
{
    private const int BlockSamples = 1 << 15;

    private readonly Func<RecordSource, IRowReader> open;
    private readonly int shotLength;
    private readonly List<long> rows = [];
    private readonly HashSet<string> noted = [];
    private readonly Action<string> onNote;

    // A pipe cannot be opened again, and a table is costly to; but a sweep may have more files than can stay open.
    private readonly Dictionary<int, IRowReader> waiting = [];

    /// <summary>Opens every file, so that a bad one is found before any shot is used.</summary>
    /// <remarks><paramref name="onNote"/> hears, once each, what the readers assumed or found odd.</remarks>
    public RecordSet(
        IReadOnlyList<RecordSource> sources, int rowLength, long averages, Func<string, IRowReader> openFile,
        Action<string> onNote)
    {
        (Sources, Averages, shotLength, this.onNote) = (sources, averages, rowLength, onNote);
        open = source => openFile(source.Path);
        try
        {
            foreach (var (index, source) in sources.Index())
            {
                var reader = waiting[index] = open(source);
                rows.Add(reader.Rows);
                PassOnNotes(source, reader);
                if (index > 0 && IsFile(source))
                {
                    waiting.Remove(index);
                    reader.Dispose();
                }
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public IReadOnlyList<RecordSource> Sources { get; }

    /// <summary>The shots behind each row, or <see cref="Estimator.UnknownAverages"/>.</summary>
    public long Averages { get; }

    public long Rows => rows.Sum();

    /// <summary>Whether <see cref="Blocks"/> may be called more than once.</summary>
    public bool Repeatable => Sources.All(IsFile);

    public IEnumerable<RowBlock> Blocks(CancellationToken stop)
    {
        var clipped = new bool[Math.Max(1, BlockSamples / shotLength)];
        var samples = new double[clipped.Length * shotLength];
        var first = 0L;
        ClipWatch? watch = null;
        foreach (var (index, source) in Sources.Index())
        {
            using var reader = waiting.Remove(index, out var opened) ? opened : open(source);
            reader.Clipping = watch ??= reader.Clipping;

            // A file that is still growing gives the rows that it had at first.
            for (var end = first + rows[index]; first < end;)
            {
                stop.ThrowIfCancellationRequested();
                var count = reader.Read(samples, clipped.AsSpan(0, (int)Math.Min(clipped.Length, end - first)));
                yield return count > 0
                    ? new(source, first, samples.AsMemory(0, count * shotLength), clipped.AsMemory(0, count), reader.SampleType)
                    : throw new FailureException($"{source.Path} shrank while it was being read.");
                first += count;
            }

            PassOnNotes(source, reader);
        }
    }

    /// <summary>The file that holds a row, and the row's index in it, from 0.</summary>
    public (RecordSource Source, long Row) Find(long row)
    {
        var index = 0;
        for (; index < rows.Count - 1 && row >= rows[index]; index++)
        {
            row -= rows[index];
        }

        return (Sources[index], row);
    }

    public void Dispose()
    {
        foreach (var reader in waiting.Values)
        {
            reader.Dispose();
        }
    }

    private void PassOnNotes(RecordSource source, IRowReader reader)
    {
        foreach (var note in reader.Notes.Select(note => $"{source.Path}: {note}").Where(noted.Add))
        {
            onNote(note);
        }
    }

    private static bool IsFile(RecordSource source) => source.Path != "-"
        && (File.ResolveLinkTarget(source.Path, returnFinalTarget: true) ?? new FileInfo(source.Path))
            is FileInfo { Exists: true, Length: > 0 };
}
