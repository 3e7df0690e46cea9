namespace OnlineSme.Store.Archive;

/// <summary>Compares the shots in a run's files with those it has counted, and keeps its <see cref="ArchiveGaps"/>.</summary>
internal sealed class RunTally(string folder)
{
    private ArchiveGaps gaps = ArchiveGaps.None;
    private ArchiveGaps written = ArchiveGaps.None;

    /// <summary>The shots that the headers count.</summary>
    public long Archived { get; set; }

    /// <summary>Counts what a run's folder holds at a start, and notes any difference that is not noted yet.</summary>
    public static RunTally Take(string folder, long counted, bool archiveIsOn)
    {
        var tally = new RunTally(folder);
        if (Directory.Exists(folder))
        {
            tally.written = ArchiveGaps.Read(folder);
            Disk.Try(() => tally.Archived =
                Directory.GetFiles(folder, "*.npy").Sum(path => ArchiveFile.Read(path)?.ShownShots ?? 0));
        }

        // Whether shots came while the archive was off now shows in the count.
        var gaps = tally.written with { Causes = [.. tally.written.Causes.Where(cause => cause != ArchiveGaps.TurnedOff)] };
        tally.gaps = archiveIsOn ? gaps : gaps.With(ArchiveGaps.TurnedOff);
        tally.Compare(counted, counted - tally.Archived < gaps.Missing ? ArchiveGaps.WentBack : ArchiveGaps.NotRunning);
        return tally;
    }

    /// <summary>Notes a change in the difference under that cause. A note that cannot be written is tried again.</summary>
    public void Compare(long counted, string cause)
    {
        if (counted - Archived != gaps.Missing)
        {
            gaps = gaps.With(cause) with { Missing = counted - Archived };
        }

        // A run that has no files needs no note, and at the cap there is no room for a folder for each.
        var hasNewCause = !gaps.Causes.SequenceEqual(written.Causes);
        if ((hasNewCause || gaps.Missing != written.Missing || IsNoteGone()) && Directory.Exists(folder)
            && Disk.Try(() => gaps.Write(folder, sync: hasNewCause)) is null)
        {
            written = gaps;
        }
    }

    /// <summary>It may have been moved away with the earlier files.</summary>
    private bool IsNoteGone() => gaps.Causes.Count > 0 && !File.Exists(Path.Combine(folder, ArchiveGaps.FileName));
}
