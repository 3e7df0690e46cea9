using System.Text.Json;
using OnlineSme.Detection;
using OnlineSme.Records;

namespace OnlineSme.Benchmarks.Speed;

/// <summary>From a shot's 16-bit counts to its working vector, beside NumPy's matrix products.</summary>
internal static class DemodulationBenchmark
{
    // Both sides go round these, which stay in the second-level cache as a message does.
    private const int Shots = 64, Passes = 16;

    // A float32 sum of n terms is off by about 6e-8 sqrt(n) of their size, and the noise of a working vector is 1.
    private const double Agreement = 1e-4;

    public static async Task RunAsync()
    {
        Case readout = Case.Readout;
        FrontEnd frontEnd = new PreparedModel(readout.Model).Tables.Settings[0].FrontEnd;
        Decimator decimator = frontEnd.Decimators[0] ?? throw new InvalidOperationException("The record is not decimated.");
        short[] counts = readout.Digitise(Shots);
        int length = counts.Length / Shots, bins = frontEnd.Bins;
        var vectors = new double[Shots * bins];
        double ours = Timing.Median(() => Timing.Seconds(() =>
        {
            for (int i = 0; i < Passes * Shots; i++)
            {
                frontEnd.TryLoad<short>(counts.AsSpan(i % Shots * length, length), vectors.AsSpan(i % Shots * bins, bins));
            }
        }) / (Passes * Shots), trials: 1001);

        string path = Path.GetFullPath("artifacts/working-vectors.npy");
        using (NpyWriter writer = NpyWriter.Create(path, StoredType.Float64, [bins], overwrite: true))
        {
            writer.Write(vectors);
        }

        JsonElement peers = await Peer.RunAsync(
            "demodulate.py", readout.Save([.. counts.Select(count => (double)count)]), path, $"{decimator.Carrier:r}",
            $"{frontEnd.Record.Dt:r}", $"{decimator.Width}");
        Report.Table(
            $"{length:n0} counts to {bins} numbers", "OnlineSme", "NumPy, from float32", "Ratio", "From int16", "Ratio",
            "Largest difference");
        foreach (JsonProperty peer in peers.EnumerateObject())
        {
            double Of(string key) => peer.Value.GetProperty(key).GetDouble();
            if (!(Of("difference") < Agreement))
            {
                throw new InvalidOperationException($"'{peer.Name}' is {Of("difference")} times the noise from us.");
            }

            Report.Row(
                peer.Name, Report.Time(ours), Report.Time(Of("float32")), Report.Number(Of("float32") / ours),
                Report.Time(Of("int16")), Report.Number(Of("int16") / ours), $"{Of("difference"):0e0}");
        }
    }
}
