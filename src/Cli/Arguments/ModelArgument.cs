using System.CommandLine;
using OnlineSme.Models;
using OnlineSme.Records;

namespace OnlineSme.Cli.Arguments;

/// <summary>The MODEL argument.</summary>
internal static class ModelArgument
{
    public static Argument<string> Create() => new("MODEL") { Description = "The model file (TOML)." };

    public static Model Read(string path) => Model.Parse(ReadText(path), path);

    public static string ReadText(string path) =>
        Path.GetExtension(path).ToLowerInvariant() is ".npy" or ".npz" or ".csv" or ".h5" or ".hdf5" or ".nc" or ".mat"
            ? throw new UsageException(
                $"Expected a model file (TOML), but {path} looks like a file of records. The model comes first.")
            : TextFile.ReadAllText(path, 2 * ModelLimits.TextBytes);   // UTF-16 takes twice the bytes
}
