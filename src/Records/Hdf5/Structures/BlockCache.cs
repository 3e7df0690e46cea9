namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>The blocks of an index or heap that were read and verified lately, within a fixed amount of memory.</summary>
internal sealed class BlockCache
{
    private const int MaxBytes = 1 << 22;
    private const int BytesPerEntry = 128;

    private readonly Dictionary<long, Cursor> blocks = [];
    private long bytes;

    /// <summary>A cursor at the start of the block.</summary>
    public Cursor Get(long address, Func<Cursor> read)
    {
        if (!blocks.TryGetValue(address, out var block))
        {
            if (bytes > MaxBytes)
            {
                blocks.Clear();
                bytes = 0;
            }

            block = read();
            blocks[address] = block;
            bytes += block.Span.Length + BytesPerEntry;
        }

        return block.At(0);
    }
}
