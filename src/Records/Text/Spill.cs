namespace OnlineSme.Records.Text;

/// <summary>Bytes that are kept in memory while they are few, and then in a temporary file.</summary>
internal sealed class Spill : IDisposable
{
    private const int MemoryLimit = 1 << 22;

    public Stream Stream { get; private set; } = new MemoryStream();

    public void Append(ReadOnlySpan<byte> bytes)
    {
        if (Stream is MemoryStream { Length: > MemoryLimit } memory)
        {
            Stream = InputFile.Temporary();
            memory.WriteTo(Stream);
        }

        Stream.Write(bytes);
    }

    public void Dispose() => Stream.Dispose();
}
