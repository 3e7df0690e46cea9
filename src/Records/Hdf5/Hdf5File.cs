using OnlineSme.Records.Arrays;
using PureHDF;
using PureHDF.VOL.Native;

namespace OnlineSme.Records.Hdf5;

/// <summary>An HDF5 file, which NetCDF-4 and MATLAB's v7.3 files also are.</summary>
internal sealed class Hdf5File : RecordFile
{
    private const int MaxObjects = 200_000;
    private const int MaxDepth = 64;
    private const long MaxChunkBytes = 1 << 30;

    private readonly Stream stream;
    private readonly GuardedStream guarded;
    private readonly NativeFile file;
    private readonly List<ArrayInfo> arrays = [];
    private readonly Dictionary<string, (NativeDataset Dataset, ElementType Element)> datasets = [];
    private int objects;

    public Hdf5File(Stream stream)
    {
        this.stream = stream;
        guarded = new GuardedStream(stream);
        file = guarded.Guard(() => H5File.Open(guarded, leaveOpen: true));
        Walk(file, "", [Hdf5Internals.Address(file)]);
    }

    public override IReadOnlyList<ArrayInfo> Arrays => arrays;

    /// <summary>Looks for the signature, which may follow a user block of 512, 1,024, ... bytes.</summary>
    public static bool IsHdf5(Stream stream)
    {
        Span<byte> found = stackalloc byte[8];
        for (var position = 0L; position + found.Length <= stream.Length; position = Math.Max(512, 2 * position))
        {
            stream.Position = position;
            stream.ReadExactly(found);
            if (found is [0x89, 0x48, 0x44, 0x46, 0x0D, 0x0A, 0x1A, 0x0A])
            {
                return true;
            }
        }

        return false;
    }

    public override ArraySource OpenArray(ArrayInfo array)
    {
        var (dataset, element) = datasets[array.Name];
        return guarded.Guard<ArraySource>(() => dataset.Layout.Class switch
        {
            H5DataLayoutClass.Chunked => new ChunkedArray(guarded, dataset, array.Shape, element),
            H5DataLayoutClass.Contiguous => new StreamArray(stream, DataOffset(dataset) ?? 0, array.Shape, element),
            _ => new StreamArray(new MemoryStream(Hdf5Internals.CompactData(dataset)), 0, array.Shape, element),
        });
    }

    public override void Dispose()
    {
        file.Dispose();
        stream.Dispose();
    }

    private static long? DataOffset(NativeDataset dataset) =>
        checked((long?)(Hdf5Internals.StorageAddress(dataset) + Hdf5Internals.Addressing(dataset).Base));

    private void Walk(IH5Group group, string prefix, ulong[] ancestors)
    {
        foreach (var child in guarded.Guard(() => group.Children().Take(MaxObjects + 1).ToList()))
        {
            if (++objects > MaxObjects || ancestors.Length > MaxDepth)
            {
                throw new InvalidDataException($"the HDF5 file has over {MaxObjects} objects or {MaxDepth} levels of groups.");
            }

            var name = prefix + Wording.Printable(child.Name);
            switch (child)
            {
                case NativeDataset dataset when !datasets.ContainsKey(name):
                    arrays.Add(guarded.Guard(() => Describe(name, dataset)));
                    break;
                case IH5Group inner when !ancestors.Contains(Hdf5Internals.Address(inner)):
                    Walk(inner, name + "/", [.. ancestors, Hdf5Internals.Address(inner)]);
                    break;
                case IH5UnresolvedLink:
                    arrays.Add(new ArrayInfo(name, [], "link") { Unsupported = "it is a link whose target cannot be opened" });
                    break;
            }
        }
    }

    private ArrayInfo Describe(string name, NativeDataset dataset)
    {
        var shape = Array.ConvertAll(dataset.Space.Dimensions, length => checked((long)length));
        var (element, type, unsupported) = Hdf5Types.Describe(dataset);
        if (element is not null && (unsupported = WhyNotStored(dataset, shape, element.Size)) is null)
        {
            datasets[name] = (dataset, element);
        }

        return new ArrayInfo(name, shape, type) { Unsupported = unsupported };
    }

    private string? WhyNotStored(NativeDataset dataset, long[] shape, int elementSize)
    {
        var layout = dataset.Layout.Class;
        if (layout == H5DataLayoutClass.VirtualStorage || Hdf5Internals.HasExternalStorage(dataset))
        {
            return "it is a virtual or external dataset; name the file that holds its data";
        }

        foreach (var (id, name) in Hdf5Internals.Filters(dataset).Where(filter => !ChunkFilters.IsKnown(filter.Id)))
        {
            var known = id switch { 4 => "szip", 5 => "nbit", 6 => "scaleoffset", _ => Wording.Printable(name, 30) };
            return $"it uses the HDF5 filter {known} (number {id}); rewrite it with gzip or no compression";
        }

        if (dataset.Space.Type == H5DataspaceType.Null)
        {
            return "it has no data space";
        }

        var bytes = ArraySource.ByteCount(shape, elementSize) ?? long.MaxValue;
        if (layout == H5DataLayoutClass.Contiguous && bytes > 0)
        {
            return DataOffset(dataset) is not { } offset ? "its values were never written"
                : bytes > stream.Length - offset ? "the file is cut short before its end"
                : null;
        }

        // No filter shrinks data over 1,100 times, so the rest would be fill values.
        var plausible = (1100 * stream.Length) + (1 << 20);
        if (bytes > plausible)
        {
            return "most of its values were never written";
        }

        if (layout != H5DataLayoutClass.Chunked)
        {
            return null;
        }

        var chunk = ChunkedArray.ChunkShape(dataset);
        var chunkBytes = chunk.Length > 0 && chunk.Length == shape.Length && chunk.All(n => n > 0)
            ? ArraySource.ByteCount(chunk, elementSize)
            : null;
        return !(chunkBytes <= Math.Min(plausible, MaxChunkBytes)) ? $"its chunks ({Wording.Shape(chunk)}) are empty or too large"
            : Hdf5Internals.LeavesEdgeChunksUnfiltered(dataset) ? "it leaves its edge chunks unfiltered, which is not supported"
            : null;
    }
}
