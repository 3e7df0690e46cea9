using OnlineSme.Client;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>A digitiser's raw counts on a carrier into the real server, with its store on and a subscriber.</summary>
internal static class CarrierBenchmark
{
    private const int ShotsPerSetting = 1024;

    // A review takes a good part of a second. Turns are long enough to hold their share of reviews.
    private const double Seconds = 6;

    public static async Task RunAsync()
    {
        Case readout = Case.Readout;
        short[] counts = [.. readout.Model.Settings.SelectMany((_, setting) => readout.Digitise(ShotsPerSetting, setting))];
        var load = new Load(ShotPool.Of(readout.Model, counts));
        await using Child bare = await Child.BareAsync(echo: false), server = await Child.ServeAsync();
        using var lab = new Lab(server.Address);
        await using Watchers watchers = await Watchers.CreateAsync(lab, [("readout", readout)]);
        (double Rate, double Processor)[] results = await Load.InTurnsAsync(
            (bare, () => load.SendAsync(bare.Address, [null], Seconds)),
            (server, () => load.SendAsync(server.Address, ["readout"], Seconds)));

        Report.Table("Sustained ingest on a carrier", "Shots a second", "Server's processor time a shot", "Ratio");
        foreach (var (name, (rate, processor)) in ((string[])["Endpoint that discards the bytes", "OnlineSme"]).Zip(results))
        {
            Report.Row(name, $"{rate:n0}", Report.Time(processor), $"{rate / results[0].Rate:0%}");
        }

        Console.WriteLine($"\nAllocated by the server, per shot: {await load.AllocationAsync(server, "readout"):0} B.");
        Console.WriteLine($"The subscriber received {watchers.Received:n0} estimates.");
    }
}
