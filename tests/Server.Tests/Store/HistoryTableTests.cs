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

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void Runs_OfALongLife_KeepLessWithAge_AndStayEvenlySpreadOverIt(int step)
    {
        const int Runs = 6000;
        store.Commit(Enumerable.Range(1, Runs).Select(i => new Checkpoint("id", Run((i + 1) * step))
        {
            History = Enumerable.Range(1, i % 50 == 0 ? 100 : 2).Select(point => Point(i * step, point)),
            Ended = new EndedRun(i * step, Start, Start.AddMinutes(i), Shots: i % 2),
            Results = [Point(i * step, 1)],
        }));

        var kept = store.EndedRuns("id").ConvertAll(run => (int)run.Number / step);
        var old = kept[..^(EndedRunTable.LatestRuns - 1)];
        Assert.Equal(Enumerable.Range(Runs - 998, 999), kept[old.Count..]);
        Assert.InRange(old.Count, 200, EndedRunTable.OlderRuns);
        Assert.Equal(1, old[0]);
        Assert.All(kept.Zip(kept.Skip(1)), pair => Assert.InRange(pair.Second - pair.First, 1, Runs / 200));
        Assert.All(old.Where(run => run < 4000), run => Assert.Equal(1, run % 2));
        Assert.Equal(old.Count, Read(1, old[^1] * step, 20_000).Count);
        Assert.Equal(kept.Count, store.Use(database => database.Scalar<long>("SELECT count(*) FROM results")));
        Assert.InRange(Read(5950 * step, 5950 * step, 1000).Count, 16, HistoryTable.PointsOfOldRun);
        Assert.Equal(100, Read(Runs * step, Runs * step, 1000).Count);
    }

    [Fact]
    public void History_OfManyRuns_ThinnedForAReader_KeepsEveryResult()
    {
        var points = Enumerable.Range(1, 60).SelectMany(run => Enumerable.Range(1, run > 50 ? 300 : 1).Select(i =>
            Point(run, i) with { Message = BitConverter.GetBytes(run > 50 && i < 300 ? 0 : run) }));
        store.Commit([new Checkpoint("id", Run(60)) { History = points }]);

        var read = Read(1, 60, 80);

        Assert.Equal(80, read.Count);
        Assert.Equal(Enumerable.Range(1, 60), read.Where(run => run > 0));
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
