using System.Reactive.Subjects;
using Microsoft.Reactive.Testing;
using OnlineSme.Monitoring;

namespace OnlineSme.Server.Tests;

public sealed class OperatorTests : ReactiveTest
{
    [Fact]
    public void AtMostEvery_PassesTheFirstAtOnceAndTheLatestAfterTheInterval()
    {
        var scheduler = new TestScheduler();
        var source = scheduler.CreateHotObservable(
            OnNext(210, "a"), OnNext(220, "b"), OnNext(230, "c"), OnNext(500, "d"), OnNext(510, "e"), OnCompleted<string>(520));

        var result = scheduler.Start(() => source.AtMostEvery(TimeSpan.FromTicks(100), scheduler));

        result.Messages.AssertEqual(
            OnNext(210, "a"), OnNext(310, "c"), OnNext(500, "d"), OnNext(520, "e"), OnCompleted<string>(520));
    }

    [Fact]
    public async Task ReadLatest_ForASlowReader_SkipsToTheLastValueAndThenGivesTheError()
    {
        using var source = new BehaviorSubject<int>(0);
        await using var reader = source.ReadLatestAsync().GetAsyncEnumerator();
        Assert.True(await reader.MoveNextAsync().AsTask().Soon());
        Enumerable.Range(1, 1000).ToList().ForEach(source.OnNext);
        source.OnError(new InvalidDataException());

        Assert.True(await reader.MoveNextAsync().AsTask().Soon());
        Assert.Equal(1000, reader.Current);
        await Assert.ThrowsAsync<InvalidDataException>(() => reader.MoveNextAsync().AsTask().Soon());
        Assert.False(source.HasObservers);
    }
}
