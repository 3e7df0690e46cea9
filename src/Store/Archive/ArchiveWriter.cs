namespace OnlineSme.Store.Archive;

/// <summary>What all rows of one archive file have in common. <c>Dtype</c> is NumPy's, such as <c>&lt;i2</c>.</summary>
internal readonly record struct ArchiveKey(long Run, string Setting, long Averages, string Dtype);

/// <summary>
/// One experiment's part of the raw archive. For one thread at a time, but for the action that <see cref="Seal"/> returns.
/// </summary>
internal sealed class ArchiveWriter(RawArchive archive, string experimentFolder, int columns, int samples) : IDisposable
{
    private const int MostRememberedFiles = 4096;

    private readonly Dictionary<ArchiveKey, ArchiveFile> files = [];
    private readonly Dictionary<ArchiveFile, int> unconfirmed = [];
    private ArchiveFile? current;
    private FileStream? stream;

    /// <summary>Appends a row laid out as [column, sample], unless the archive is paused.</summary>
    public void Append(ArchiveKey key, ReadOnlySpan<byte> row)
    {
        var file = files.GetValueOrDefault(key);
        if (!archive.TryReserve(row.Length + (file is null ? ArchiveFile.HeaderLength + RawArchive.FileOverhead : 0)))
        {
            // The files may now be moved away, so start new ones afterwards.
            files.Clear();
            return;
        }

        try
        {
            file ??= CreateFile(key);
            if (file != current)
            {
                CloseStream();
                stream = new FileStream(file.Path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, 1 << 16);
                stream.Position = ArchiveFile.HeaderLength + (file.Rows * row.Length);
                current = file;
            }

            stream!.Write(row);
            file.Rows++;
            unconfirmed[file] = row.Length;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Fail(error);
        }
    }

    /// <summary>
    /// Returns the action that makes the rows so far visible, to run once they are committed; or null if there are none.
    /// Rows that were never committed will be resent, and so must not show.
    /// </summary>
    public Action? Seal()
    {
        Dispose();
        foreach (var file in unconfirmed.Keys.Where(file => file.ConfirmedRows == file.Rows).ToList())
        {
            unconfirmed.Remove(file);
        }

        var marks = unconfirmed.Select(entry => (File: entry.Key, entry.Key.Rows, RowBytes: entry.Value)).ToList();
        return marks.Count == 0 ? null : () => marks.ForEach(mark => Confirm(mark.File, mark.Rows, mark.RowBytes));
    }

    public void Dispose()
    {
        try
        {
            CloseStream();
        }
        catch (IOException error)
        {
            Fail(error);
        }
    }

    private void Confirm(ArchiveFile file, long rows, int rowBytes)
    {
        try
        {
            file.Confirm(rows, rowBytes);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            archive.Pause(error.Message);
        }
    }

    private ArchiveFile CreateFile(ArchiveKey key)
    {
        if (files.Count >= MostRememberedFiles)
        {
            files.Clear();
        }

        var folder = Path.Combine(archive.Folder, experimentFolder, FormattableString.Invariant($"run-{key.Run:D4}"));
        Directory.CreateDirectory(folder);
        var setting = key.Setting.Length == 0
            ? "shots"
            : string.Concat(key.Setting.Take(64).Select(c => char.IsAsciiLetterOrDigit(c) || c == '-' ? c : '_'));
        var path = Enumerable.Range(1, int.MaxValue)
            .Select(part => FormattableString.Invariant($"{setting}.averages-{key.Averages}.part-{part:D4}.npy"))
            .Select(name => Path.Combine(folder, name))
            .First(candidate => !Path.Exists(candidate));
        var file = new ArchiveFile(path, key.Dtype, columns, samples);
        file.Create();
        return files[key] = file;
    }

    private void CloseStream()
    {
        var open = stream;
        (stream, current) = (null, null);
        open?.Dispose();
    }

    private void Fail(Exception error)
    {
        archive.Pause(error.Message);
        files.Clear();
        Dispose();
    }
}
