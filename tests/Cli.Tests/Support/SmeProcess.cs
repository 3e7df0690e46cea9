using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace OnlineSme.Cli.Tests;

/// <summary>The real executable, as a child process that is killed on disposal.</summary>
internal sealed partial class SmeProcess : IDisposable
{
    private readonly Process process;
    private readonly Task<string> errors;

    public SmeProcess(string[] arguments, params (string Name, string Value)[] environment)
    {
        var host = Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";
        var start = new ProcessStartInfo(host, [Path.Combine(AppContext.BaseDirectory, "sme.dll"), .. arguments])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in environment)
        {
            start.Environment[name] = value;
        }

        process = Process.Start(start)!;
        errors = process.StandardError.ReadToEndAsync();
    }

    /// <summary>Starts <c>sme serve</c> on free ports, and returns when it says that it is ready.</summary>
    public static async Task<(SmeProcess Process, Uri Address)> ServeAsync(string data, params string[] arguments)
    {
        var server = new SmeProcess(["serve", "--data", data, "--grpc-port", "0", "--http-port", "0", .. arguments]);
        try
        {
            return (server, new(Assert.Single(Listening().Matches(await server.ReadLineAsync())).Groups[1].Value));
        }
        catch
        {
            server.Dispose();
            throw;
        }
    }

    public async Task<string> ReadLineAsync() =>
        await process.StandardOutput.ReadLineAsync().InTime()
            ?? throw new InvalidOperationException($"sme ended: {await errors.InTime()}");

    /// <summary>Stops reading, as <c>head</c> does.</summary>
    public void CloseOutput() => process.StandardOutput.Dispose();

    public async Task TerminateAsync()
    {
        using var kill = Process.Start("sh", ["-c", "kill -TERM $0", process.Id.ToString(CultureInfo.InvariantCulture)]);
        await kill.WaitForExitAsync().InTime();
    }

    public async Task<Outcome> EndAsync(bool readOutput = true)
    {
        var output = readOutput ? await process.StandardOutput.ReadToEndAsync().InTime() : "";
        await process.WaitForExitAsync().InTime();
        return new(process.ExitCode, output, await errors.InTime());
    }

    public void Dispose()
    {
        process.Kill();
        process.WaitForExit(Sme.Patience);
        process.Dispose();
    }

    [GeneratedRegex(@"^listening grpc=(http://\S+:[1-9]\d*) http=http://\S+:[1-9]\d*$")]
    private static partial Regex Listening();
}

/// <summary>A test of signals or pipes, which Windows does not have.</summary>
internal sealed class UnixFactAttribute : FactAttribute
{
    public UnixFactAttribute() => Skip = OperatingSystem.IsWindows() ? "Needs Unix signals and pipes." : null;
}
