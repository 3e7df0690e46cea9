using System.Text;

namespace OnlineSme.Cli.Arguments;

/// <summary>A file that a command will write. It replaces another only with <c>--force</c>.</summary>
internal sealed class OutputFile
{
    /// <summary>Checks the name, so that a mistake shows before the work and not after it.</summary>
    /// <param name="path">As the user gave it.</param>
    /// <param name="force">Whether an existing file may be replaced.</param>
    /// <param name="inputs">The files that the command reads, which are never replaced.</param>
    public OutputFile(string path, bool force, params IEnumerable<string> inputs)
    {
        (Path, Force) = (path, force);
        if (path is "" or "-" || Directory.Exists(path))
        {
            var kind = Directory.Exists(path) ? "the folder " : "";
            throw new UsageException($"Expected the name of a file to write, but found {kind}'{path}'.");
        }

        var full = System.IO.Path.GetFullPath(path);
        if (inputs.Any(input => input.Length > 0 && System.IO.Path.GetFullPath(input) == full))
        {
            throw new UsageException($"{path} is an input of this command, so it cannot be the output too.");
        }

        if (!force && File.Exists(path))
        {
            throw new UsageException($"{path} exists already. Choose another name, or add --force to replace it.");
        }

        if (!Directory.Exists(System.IO.Path.GetDirectoryName(full)))
        {
            throw new UsageException($"Cannot write {path}: its folder does not exist.");
        }
    }

    public string Path { get; }

    public bool Force { get; }

    /// <summary>The file of a <c>--plot</c> option, if one was given.</summary>
    public static OutputFile? Plot(string? path, bool force, params IEnumerable<string> inputs) =>
        path is null ? null
        : System.IO.Path.GetExtension(path).ToLowerInvariant() is "" or ".svg" ? new(path, force, inputs)
        : throw new UsageException(
            $"--plot writes SVG, so give the file the ending .svg and not {System.IO.Path.GetExtension(path)}.");

    public void Write(string text)
    {
        using var writer = CreateText();
        writer.Write(text);
    }

    public bool HasExtension(string extension) => Path.EndsWith(extension, StringComparison.OrdinalIgnoreCase);

    public StreamWriter CreateText()
    {
        try
        {
            var stream = new FileStream(Path, Force ? FileMode.Create : FileMode.CreateNew, FileAccess.Write, FileShare.Read);
            return new(stream, new UTF8Encoding(false)) { NewLine = "\n" };
        }
        catch (UnauthorizedAccessException)
        {
            throw new UsageException($"Cannot write {Path}: permission was denied.");
        }
    }
}
