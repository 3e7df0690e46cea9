using OnlineSme.Records;
using OnlineSme.Store;
using OnlineSme.Store.Archive;

namespace OnlineSme.Server.Tests;

/// <summary>A kill at each step of a commit. The writer is left as it is, and never disposed.</summary>
public sealed class ArchiveRecoveryTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly ArchiveLayout layout;
    private readonly RawArchive archive;

    public ArchiveRecoveryTests()
    {
        layout = new ArchiveLayout(folder.Path, new StoredDefinition("0123456789", "q", "", [], DateTimeOffset.UnixEpoch));
        archive = new RawArchive(folder.Path, 1 << 20, _ => new DiskSpace(1L << 40, 1L << 40), _ => { });
    }

    [Theory]
    [InlineData(1, 9, 1, 9, new[] { 1.0, 2, 3 })]
    [InlineData(1, 9, 1, 1, new[] { 1.0 })]
    [InlineData(2, 0, 2, 0, new[] { 1.0, 2, 3 })]
    [InlineData(2, 0, 1, 1, new[] { 1.0 })]
    public void Start_AfterAKillAmidACommit_ShowsItsRowsIfTheStoreHasIt(
        long run, long shots, long storedRun, long storedShots, double[] expected)
    {
        var writer = Start(new RunCount(1, 0));
        Append(writer, 1);
        Commit(writer, new RunCount(1, 1));
        Append(writer, 2);
        Append(writer, 3, averages: 7);
        writer.Commits.BeforeCommit(writer.Seal(new RunCount(run, shots), new RunCount(1, 9))!);
        Append(writer, 4);
        writer.Seal(new RunCount(1, 10), new RunCount(1, 10));

        ArchiveCommits.Recover(layout, new RunCount(storedRun, storedShots), archiveIsOn: true);

        Assert.Equal(expected, Rows());
        Assert.Empty(ArchiveGaps.Read(layout.RunFolder(1)).Causes);
    }

    [Fact]
    public void Start_AfterResendsReachedTheCountOfAFailedCommit_DoesNotShowItsRows()
    {
        var writer = Start(new RunCount(1, 0));
        Append(writer, 1);
        writer.Commits.BeforeCommit(writer.Seal(new RunCount(1, 1), new RunCount(1, 1))!);

        ArchiveCommits.Recover(layout, new RunCount(1, 0), archiveIsOn: false);
        ArchiveCommits.Recover(layout, new RunCount(1, 1), archiveIsOn: true);

        Assert.Empty(Rows());
        Assert.Equal(1, ArchiveGaps.Read(layout.RunFolder(1)).Missing);
    }

    [Fact]
    public void Start_WithADamagedJournal_NotesTheGap()
    {
        var writer = Start(new RunCount(1, 0));
        Append(writer, 1);
        Append(writer, 2);
        writer.Commits.BeforeCommit(writer.Seal(new RunCount(1, 2), new RunCount(1, 2))!);
        var journal = File.ReadAllText(layout.Journal);
        File.WriteAllText(layout.Journal, journal.Replace("npy\":2", "npy\":1", StringComparison.Ordinal));

        ArchiveCommits.Recover(layout, new RunCount(1, 2), archiveIsOn: true);

        Assert.Empty(Rows());
        Assert.Equal(2, ArchiveGaps.Read(layout.RunFolder(1)).Missing);
    }

    [Fact]
    public void Start_AfterAKillAmidAResetWhilePaused_NotesTheGapOfTheEndedRun()
    {
        var writer = Start(new RunCount(1, 0));
        Append(writer, 1);
        Commit(writer, new RunCount(1, 1));
        archive.Pause(ArchiveGaps.Cap, "");
        Append(writer, 2);
        writer.Commits.BeforeCommit(writer.Seal(new RunCount(2, 0), new RunCount(1, 2))!);

        ArchiveCommits.Recover(layout, new RunCount(2, 0), archiveIsOn: true);

        Assert.Equal(1, ArchiveGaps.Read(layout.RunFolder(1)).Missing);
    }

    public void Dispose() => folder.Dispose();

    private static void Append(ArchiveWriter writer, double value, long averages = 1) =>
        writer.Append(new ArchiveKey(1, "", averages, "<f8"), BitConverter.GetBytes(value));

    private static void Commit(ArchiveWriter writer, RunCount count)
    {
        var rows = writer.Seal(count, count)!;
        writer.Commits.BeforeCommit(rows);
        writer.Commits.AfterCommit(rows);
    }

    private ArchiveWriter Start(RunCount stored) =>
        new(archive, layout, ArchiveCommits.Recover(layout, stored, archiveIsOn: true), columns: 1, samples: 1);

    private List<double> Rows()
    {
        var rows = new List<double>();
        foreach (var file in Directory.GetFiles(layout.RunFolder(1), "*.npy").Order(StringComparer.Ordinal))
        {
            using var reader = ShotReader.Open(file, new RecordShape(1, 1), axes: "shot,column,time");
            var values = new double[reader.Rows + 1];
            rows.AddRange(values[..reader.Read(values)]);
        }

        return rows;
    }
}
