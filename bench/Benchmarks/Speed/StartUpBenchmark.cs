using System.Diagnostics;
using System.Text.Json;
using OnlineSme.Benchmarks.Wire;

namespace OnlineSme.Benchmarks.Speed;

/// <summary>From starting <c>sme</c> to a server that takes shots, or to a printed fit.</summary>
internal static class StartUpBenchmark
{
    public static async Task RunAsync()
    {
        Report.Table("From a cold start", "Time");
        var ready = new List<double>();
        for (int i = 0; i < 5; i++)
        {
            var watch = Stopwatch.StartNew();
            await using Child server = await Child.ServeAsync("q0=tests/cases/paper-qubit/model.toml");
            ready.Add(watch.Elapsed.TotalSeconds);
        }

        Report.Row("`sme serve`, until the paper's qubit takes shots", Report.Time(Report.Median(ready)));
        string cases = Environment.GetEnvironmentVariable("SME_CASES") ?? "tests/cases";
        foreach (string path in Directory.GetFiles(cases, "*.expected.json", SearchOption.AllDirectories).Order())
        {
            string[] arguments = JsonSerializer.Deserialize<JsonElement>(File.ReadAllText(path)).GetProperty("arguments")
                .Deserialize<string[]>()!;
            var start = new ProcessStartInfo(Child.Sme, ["fit", .. arguments])
            {
                WorkingDirectory = Path.GetDirectoryName(path),
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            };
            double seconds = Timing.Median(() => Timing.Seconds(() => Fit(start)), 0, 3);
            Report.Row($"`sme fit`, {Path.GetRelativePath(cases, path).Split('.')[0]}", Report.Time(seconds));
        }
    }

    private static void Fit(ProcessStartInfo start)
    {
        using Process fit = Process.Start(start)!;
        string errors = fit.StandardError.ReadToEnd();
        fit.WaitForExit();
        if (fit.ExitCode != 0)
        {
            throw new InvalidOperationException(errors);
        }
    }
}
