using System.Diagnostics;

namespace OnlineSme.Records.Tests.Hdf5;

/// <summary>Runs the scripts of this folder, which use h5py and the netCDF library.</summary>
internal static class Python
{
    private const string Executable = "/usr/bin/python3";

    /// <summary>Why tests are skipped. CI installs the packages, so there their absence is a failure.</summary>
    public static string? Missing { get; } =
        Environment.GetEnvironmentVariable("CI") is not null
        || Array.TrueForAll(["h5py", "netCDF4"], name => Directory.Exists($"/usr/lib/python3/dist-packages/{name}"))
            ? null
            : "Needs Debian's python3-h5py and python3-netcdf4.";

    /// <summary>The lines that a script prints, as they come.</summary>
    public static IEnumerable<string> Lines(string script, params string[] arguments)
    {
        var path = Path.Combine(Repository.Root, "tests", "Records.Tests", "Hdf5", script);
        using var process = Process.Start(new ProcessStartInfo(Executable, ["-B", path, .. arguments])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        try
        {
            var errors = process.StandardError.ReadToEndAsync();
            while (process.StandardOutput.ReadLine() is { } line)
            {
                yield return line;
            }

            process.WaitForExit();
            Assert.True(process.ExitCode == 0, errors.Result);
        }
        finally
        {
            process.Kill();
        }
    }

    public static void Run(string script, params string[] arguments) => Assert.Empty(Lines(script, arguments));
}

/// <summary>A test that needs <see cref="Python"/>, and is skipped without it.</summary>
internal sealed class PythonFactAttribute : FactAttribute
{
    public PythonFactAttribute() => Skip = Python.Missing;
}

/// <inheritdoc cref="PythonFactAttribute"/>
internal sealed class PythonTheoryAttribute : TheoryAttribute
{
    public PythonTheoryAttribute() => Skip = Python.Missing;
}
