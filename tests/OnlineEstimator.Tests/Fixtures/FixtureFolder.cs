using System.Security.Cryptography;
using System.Text;

namespace OnlineSme.Tests.Fixtures;

/// <summary>A folder of files that one build writes once, and that every later build only reads.</summary>
internal static class FixtureFolder
{
    /// <summary>Fills the folder if <c>SME_WRITE_FIXTURE=1</c> asks for it, but never one that exists.</summary>
    public static async Task WriteOnceAsync(string folder, Func<string, Task> write)
    {
        if (Environment.GetEnvironmentVariable("SME_WRITE_FIXTURE") != "1" || Directory.Exists(folder))
        {
            return;
        }

        Directory.CreateDirectory(folder);
        try
        {
            await write(folder);
        }
        catch
        {
            Directory.Delete(folder, recursive: true);
            throw;
        }
    }

    /// <summary>A hash of the names and contents of all its files, which shows a folder that was deleted and rewritten.</summary>
    public static string Digest(string folder)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        var names = Directory.GetFiles(folder, "*", SearchOption.AllDirectories)
            .Select(file => Path.GetRelativePath(folder, file).Replace('\\', '/'));
        foreach (string name in names.Order(StringComparer.Ordinal))
        {
            hash.AppendData(Encoding.UTF8.GetBytes(name));
            hash.AppendData(File.ReadAllBytes(Path.Combine(folder, name)));
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset())[..16];
    }
}
