using System.Reactive.Concurrency;
using System.Reactive.Disposables;
using System.Reactive.Linq;

namespace OnlineSme.Monitoring;

internal static class AtMostEveryOperator
{
    /// <summary>
    /// Passes a value at once, then holds back all but the latest until the interval is over. Unlike <c>Sample</c> it delays
    /// nothing in a slow stream, and unlike <c>Throttle</c> it does not fall silent in a fast one. An end is passed at once,
    /// after the value that was held.
    /// </summary>
    public static IObservable<T> AtMostEvery<T>(this IObservable<T> source, TimeSpan interval, IScheduler scheduler)
        where T : class => interval <= TimeSpan.Zero ? source : Observable.Create<T>(observer =>
        {
            var gate = new Lock();
            var timer = new SerialDisposable();
            var resting = false;
            T? held = null;

            void Release(Action? end = null)
            {
                lock (gate)
                {
                    resting = held is not null;
                    if (held is { } value)
                    {
                        held = null;
                        observer.OnNext(value);
                        timer.Disposable = scheduler.Schedule(interval, () => Release());
                    }

                    end?.Invoke();
                }
            }

            void Hold(T value)
            {
                lock (gate)
                {
                    held = value;
                    if (!resting)
                    {
                        Release();
                    }
                }
            }

            return new CompositeDisposable(
                source.Subscribe(Hold, error => Release(() => observer.OnError(error)), () => Release(observer.OnCompleted)),
                timer);
        });
}
