using System.Diagnostics;
using System.Globalization;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>A server in a process of its own, on a free port of the loopback address.</summary>
internal sealed class Child(Process process, Dictionary<string, string> addresses, DirectoryInfo? data) : IAsyncDisposable
{
    public static string Sme =>
        Environment.GetEnvironmentVariable("SME") ?? throw new InvalidOperationException("Start this through bench/run.");

    public string Address => addresses["grpc"];

    /// <summary>The seconds of processor time that it has used.</summary>
    public double ProcessorTime
    {
        get
        {
            process.Refresh();
            return process.TotalProcessorTime.TotalSeconds;
        }
    }

    /// <summary>The real <c>sme serve</c>, with its store on the checkout's disk.</summary>
    public static Task<Child> ServeAsync(params string[] experiments)
    {
        DirectoryInfo data = Directory.CreateDirectory($"artifacts/bench-{Guid.NewGuid():n}");
        return StartAsync(Sme, ["serve", .. experiments, "--data", data.FullName, "--grpc-port", "0", "--http-port", "0",
            "--log-level", "error"], data);
    }

    public static Task<Child> BareAsync(bool echo) => StartAsync(Environment.ProcessPath!, [echo ? "echo" : "discard"], null);

    /// <summary>What <c>sme serve</c> has allocated so far, by its own metrics.</summary>
    public async Task<long> AllocatedBytesAsync()
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        string[] lines = (await http.GetStringAsync($"{addresses["http"]}/metrics")).Split('\n');
        string line = lines.First(line => line.StartsWith("dotnet_gc_heap_total_allocated", StringComparison.Ordinal));
        return long.Parse(line[(line.LastIndexOf('}') + 1)..].Trim().Split(' ')[0], CultureInfo.InvariantCulture);
    }

    public async ValueTask DisposeAsync()
    {
        process.Kill();
        await process.WaitForExitAsync();
        process.Dispose();
        data?.Delete(recursive: true);
    }

    private static async Task<Child> StartAsync(string program, string[] arguments, DirectoryInfo? data)
    {
        Process process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        string line = await process.StandardOutput.ReadLineAsync()
            ?? throw new InvalidOperationException(await process.StandardError.ReadToEndAsync());
        return new(
            process, line.Split(' ')[1..].Select(word => word.Split('=')).ToDictionary(pair => pair[0], pair => pair[1]), data);
    }
}
