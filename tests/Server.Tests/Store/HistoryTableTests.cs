using OnlineSme.Store;

namespace OnlineSme.Server.Tests;

public sealed class HistoryTableTests : IDisposable
{
    private static readonly DateTimeOffset Start = DateTimeOffset.UnixEpoch;

    private readonly TempFolder folder = new();
    private readonly ExperimentStore store;

    public HistoryTableTests()
    {
        store = ExperimentStore.Open(folder.Path, out _);
        store.Add(new StoredDefinition("id", "q", "", [], Start), Run(1));
    }

    [Fact]
    public void History_OfALongRun_StaysBoundedAndCoversBothEarlyShotsAndAllTimes()
    {
        foreach (var points in Enumerable.Range(1, 10_000).Select(second => Point(1, second)).Chunk(100))
        {
            store.Commit([new Checkpoint("id", Run(1)) { History = points }]);
        }

        var seconds = Read(1, 1, int.MaxValue);
        Assert.InRange(seconds.Count, 200, HistoryTable.MostPoints - 1);
        Assert.Equal((1, 10_000), (seconds[0], seconds[^1]));
        Assert.All(
            seconds.Zip(seconds.Skip(1)),
            pair => Assert.InRange(pair.Second - pair.First, 1, Math.Min(200, 1 + (pair.First / 4))));
        Assert.Equal((10, 10_000), (Read(1, 1, 10).Count, Read(1, 1, 10)[^1]));
    }

    [Fact]
    public void Runs_BeyondTheLimit_AreThinnedAndThenDropped()
    {
        store.Commit(Enumerable.Range(1, 1100).Select(run => new Checkpoint("id", Run(run + 1))
        {
            History = Enumerable.Range(1, run % 50 == 0 ? 100 : 1).Select(second => Point(run, second)),
            Ended = new EndedRun(run, Start, Start, 1),
            Results = [Point(run, 1)],
        }));

        Assert.Equal(Enumerable.Range(102, ExperimentStore.KeptRuns - 1), store.EndedRuns("id").Select(run => (int)run.Number));
        Assert.Null(store.Result("id", 101, "contrast"));
        Assert.NotNull(store.Result("id", 102, "contrast"));
        Assert.Empty(Read(1, 101, 1000));
        Assert.InRange(Read(1050, 1050, 1000).Count, 16, HistoryTable.PointsOfOldRun);
        Assert.Equal(100, Read(1100, 1100, 1000).Count);
    }

    public void Dispose()
    {
        store.Dispose();
        folder.Dispose();
    }

    private static StoredRun Run(long number) => new(number, Start, 0, 0, 0, []);

    private static StoredEstimate Point(long run, int second) =>
        new(run, "contrast", 1000L * second, Start.AddSeconds(second), BitConverter.GetBytes(second));

    private List<int> Read(long first, long last, int most) =>
        [.. store.History("id", "contrast", first, last, most).Select(bytes => BitConverter.ToInt32(bytes))];
}
