using System.Diagnostics;
using System.Text.Json;

namespace OnlineSme.Benchmarks;

/// <summary>Runs a script of <c>bench/peers</c>, under the Python in $SME_PYTHON or else the system's.</summary>
internal static class Peer
{
    public static async Task<JsonElement> RunAsync(string script, params string[] arguments)
    {
        var start = new ProcessStartInfo(Environment.GetEnvironmentVariable("SME_PYTHON")
            ?? "/usr/bin/python3", [$"bench/peers/{script}", .. arguments])
        {
            RedirectStandardOutput = true,

            // Threads only slow BLAS down on matrices this small.
            Environment = { ["PYTHONPATH"] = "clients/python", ["OPENBLAS_NUM_THREADS"] = "1", ["PYTHONWARNINGS"] = "ignore" },
        };
        using Process python = Process.Start(start)!;
        string output = await python.StandardOutput.ReadToEndAsync();
        await python.WaitForExitAsync();
        return python.ExitCode == 0
            ? JsonSerializer.Deserialize<JsonElement>(output)
            : throw new InvalidOperationException($"{script} failed. It needs NumPy, SciPy, QuTiP 4, lmfit and grpcio.");
    }
}
