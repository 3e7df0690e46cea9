using System.Diagnostics;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>A server in a process of its own, on a free port of the loopback address.</summary>
internal sealed class Child(Process process, string address, DirectoryInfo? data) : IAsyncDisposable
{
    public static string Sme => Environment.GetEnvironmentVariable("SME") ?? throw new InvalidOperationException("Start this through bench/run.");

    public string Address => address;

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
        return StartAsync(Sme, ["serve", .. experiments, "--data", data.FullName, "--grpc-port", "0", "--http-port", "0", "--log-level", "error"], data);
    }

    public static Task<Child> BareAsync(bool echo) => StartAsync(Environment.ProcessPath!, [echo ? "echo" : "discard"], null);

    public async ValueTask DisposeAsync()
    {
        process.Kill();
        await process.WaitForExitAsync();
        process.Dispose();
        data?.Delete(recursive: true);
    }

    private static async Task<Child> StartAsync(string program, string[] arguments, DirectoryInfo? data)
    {
        Process process = Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        string line = await process.StandardOutput.ReadLineAsync() ?? throw new InvalidOperationException(await process.StandardError.ReadToEndAsync());
        return new(process, line.Split(' ').Single(word => word.StartsWith("grpc=", StringComparison.Ordinal))["grpc=".Length..], data);
    }
}
