using PureHDF;

namespace OnlineSme.Records.Hdf5;

/// <summary>Where a chunk is stored. Its size is 0 if it was never written.</summary>
internal readonly record struct ChunkPlace(ulong Address, ulong Size, uint SkippedFilters);

/// <summary>Finds a dataset's chunks by their position in its grid of chunks.</summary>
internal sealed class ChunkIndex
{
    private readonly Func<ulong, ChunkPlace> find;
    private readonly ulong[] strides;

    public ChunkIndex(Stream file, IH5Dataset dataset, long[] chunk, int chunkBytes)
    {
        // B-trees are searched by the present grid. Arrays are laid out for the largest, with the unlimited axis slowest.
        var kind = Hdf5Internals.IndexKind(dataset);
        var isArray = kind.StartsWith("FixedArray", StringComparison.Ordinal)
            || kind.StartsWith("Implicit", StringComparison.Ordinal);
        var isExtensible = kind.StartsWith("ExtensibleArray", StringComparison.Ordinal);
        var lengths = isArray || isExtensible ? dataset.Space.MaxDimensions : dataset.Space.Dimensions;
        strides = new ulong[chunk.Length];
        var stride = 1UL;
        foreach (var axis in Enumerable.Range(0, chunk.Length).Reverse().OrderBy(axis => lengths[axis] == ulong.MaxValue))
        {
            strides[axis] = stride;
            stride *= ((lengths[axis] - 1) / (ulong)chunk[axis]) + 1;
        }

        find = Hdf5Internals.StorageAddress(dataset) is not { } address ? _ => default
            : isExtensible ? new ExtensibleArray(file, Hdf5Internals.Addressing(dataset), address, chunkBytes).Find
            : Hdf5Internals.ChunkFinder(dataset);
    }

    /// <summary>A number that identifies the chunk.</summary>
    public ulong Number(long[] position) => position.Index().Aggregate(0UL, (sum, p) => sum + ((ulong)p.Item * strides[p.Index]));

    public ChunkPlace Find(ulong number) => find(number);
}
