using System.Globalization;
using Xunit.Abstractions;

namespace OnlineSme.Records.Tests.Hdf5;

/// <summary>Files are read as h5py and the netCDF library read them.</summary>
public sealed class DifferentialTests(ITestOutputHelper output) : IDisposable
{
    // SME_HDF5_FILES makes a longer search.
    private static readonly string Files = Environment.GetEnvironmentVariable("SME_HDF5_FILES") ?? "400";

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("hdf5-");

    public void Dispose() => folder.Delete(recursive: true);

    [PythonFact]
    public void Read_GeneratedFiles_GivesWhatTheReferenceGives()
    {
        var failures = new List<string>();
        var files = 0;
        var readable = 0;
        var refused = 0;
        foreach (var seed in Python.Lines("reference.py", "generate", folder.FullName, Files))
        {
            var stem = Path.Combine(folder.FullName, seed);
            var reference = new Reference(stem);
            if (Record.Exception(() => reference.Check(stem + ".h5", new Random(files))) is { } failure)
            {
                failures.Add($"Seed {seed}: {failure.Message}");
            }

            files++;
            readable += reference.Readable;
            refused += reference.Refused;
            Array.ForEach(folder.GetFiles(seed + ".*"), file => file.Delete());
        }

        output.WriteLine($"{files} files, with {readable} arrays to read and {refused} to refuse.");
        Assert.True(failures.Count == 0, $"{failures.Count} of {files} files differ.\n{string.Join('\n', failures.Take(10))}");
        Assert.Equal(int.Parse(Files, CultureInfo.InvariantCulture), files);
    }

    [SharedAndPythonTheory]
    [InlineData("formats/pyfive")]
    [InlineData("lab/data")]
    public void Read_PublicFiles_GivesWhatH5pyGives(string place)
    {
        var paths = Directory.GetFiles(Path.Combine(Repository.Shared, place), "*.hdf5");
        Assert.NotEmpty(paths);
        Python.Run("reference.py", ["describe", folder.FullName, .. paths]);
        Assert.All(
            paths, path => new Reference(Path.Combine(folder.FullName, Path.GetFileName(path))).Check(path, new Random(1)));
    }

    private sealed class SharedAndPythonTheoryAttribute : TheoryAttribute
    {
        public SharedAndPythonTheoryAttribute() => Skip = SharedFactAttribute.Reason ?? Python.Missing;
    }
}
