using OnlineSme.Ingest.Scheduling;

namespace OnlineSme.Server.Tests;

public sealed class FloodTests
{
    [Theory]
    [InlineData(0.05, 0.2)]
    [InlineData(0.3, 0.05)]
    public void Job_BesideShotsThatTakeSomeOfTheTime_GetsItsShare_AndTheUsualOneOnceTheyStop(double adding, double share)
    {
        const double Step = 0.001, Cost = 0.1, Start = 1000, Span = 200;
        var flood = new FloodGauge();
        var budget = new TimeBudget(share: 0.2, burst: 0);
        var runs = 0;
        var lastRun = 0.0;
        for (var now = Start; now < Start + Span || now > lastRun + Cost; now += Step)
        {
            flood.Add(adding * Step, now);
            if (now >= budget.AllowedAtWith(0.05, flood.EndsAt))
            {
                budget.Charge(now, now + Cost);
                lastRun = now;
                runs++;
            }
        }

        // The first run is free, and the gauge takes a moment to rise.
        Assert.Equal(share * Span / Cost, runs, 4.0);
        Assert.Equal(lastRun + (Cost / 0.2), budget.AllowedAtWith(0.05, flood.EndsAt), 1e-9);
    }
}
