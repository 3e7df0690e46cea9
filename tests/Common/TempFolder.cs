namespace OnlineSme.Tests;

internal sealed class TempFolder : IDisposable
{
    public string Path { get; } = Directory.CreateTempSubdirectory("sme-test-").FullName;

    public void Dispose() => Directory.Delete(Path, recursive: true);
}
