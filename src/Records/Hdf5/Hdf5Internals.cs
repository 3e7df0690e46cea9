using System.Reflection;
using PureHDF;

namespace OnlineSme.Records.Hdf5;

/// <summary>What PureHDF parses but does not show. Its version is pinned, and the tests would show a change.</summary>
internal static class Hdf5Internals
{
    private const BindingFlags Any = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    /// <summary>The same for two links to one object.</summary>
    public static ulong Address(IH5Object item) => (ulong)Get(item, "Reference.Value")!;

    public static bool HasExternalStorage(IH5Dataset dataset) => Get(dataset, "InternalExternalFileList") is not null;

    public static Addressing Addressing(IH5Dataset dataset)
    {
        var superblock = Get(dataset, "Context.Superblock");
        return new(
            (ulong)Get(superblock, "BaseAddress")!, (byte)Get(superblock, "OffsetsSize")!, (byte)Get(superblock, "LengthsSize")!);
    }

    /// <summary>The address of a contiguous dataset's elements, or of a chunked one's index; null if unwritten.</summary>
    public static ulong? StorageAddress(IH5Dataset dataset) =>
        (ulong)Get(Storage(dataset), "Address")! is var address && Addressing(dataset).IsDefined(address) ? address : null;

    public static byte[] CompactData(IH5Dataset dataset) =>
        (byte[])(Find(Storage(dataset), "Data") ?? Get(Storage(dataset), "CompactData"))!;

    /// <summary>The name of PureHDF's class for the chunk index; empty for the B-tree of older files.</summary>
    public static string IndexKind(IH5Dataset dataset) => Find(Storage(dataset), "IndexingInformation")?.GetType().Name ?? "";

    public static bool LeavesEdgeChunksUnfiltered(IH5Dataset dataset) =>
        $"{Find(Storage(dataset), "Flags")}".Contains("DONT_FILTER", StringComparison.Ordinal);

    /// <summary>Looks up chunks by their number in the index.</summary>
    public static Func<ulong, ChunkPlace> ChunkFinder(IH5Dataset dataset)
    {
        string[] parts = ["Dataspace", "DataType", "DataLayout", "FillValue", "FilterPipeline", "ExternalFileList"];
        var info = Activator.CreateInstance(Native("DatasetInfo"), [.. parts.Select(part => Get(dataset, "Internal" + part))]);
        var chunks = Method(Native("H5D_Chunk"), "Create").Invoke(null, [Get(dataset, "Context"), null, info, null, null])!;
        Method(chunks.GetType(), "Initialize").Invoke(chunks, null);
        var find = Method(chunks.GetType(), "GetReadChunkInfo");
        return number =>
        {
            var place = find.Invoke(chunks, [number]);
            return new ChunkPlace((ulong)Get(place, "Address")!, (ulong)Get(place, "Size")!, (uint)Get(place, "FilterMask")!);
        };
    }

    public static IEnumerable<(ushort Id, string Name)> Filters(IH5Dataset dataset) =>
        ((Array?)Get(dataset, "InternalFilterPipeline.FilterDescriptions") ?? Array.Empty<object>()).Cast<object>()
        .Select(filter => ((ushort)Get(filter, "Identifier")!, (string?)Get(filter, "Name") ?? ""));

    /// <summary>How a number, or one member of a compound of numbers, is stored.</summary>
    public static (string ByteOrder, int BitOffset, int Bits, int ExponentBits) Encoding(IH5Dataset dataset, int? member)
    {
        var type = Get(dataset, "InternalDataType")!;
        if (member is { } index)
        {
            type = Get(((object[])Get(type, "Properties")!)[index], "MemberTypeMessage")!;
        }

        var bits = ((object[])Get(type, "Properties")!)[0];
        var exponentBits = (byte?)Find(bits, "ExponentSize") ?? 0;
        var order = $"{Get(type, "BitField.ByteOrder")}";
        return (order, (ushort)Get(bits, "BitOffset")!, (ushort)Get(bits, "BitPrecision")!, exponentBits);
    }

    // The oldest layout messages hold what later ones keep in their properties.
    private static object Storage(IH5Dataset dataset) =>
        Find(Get(dataset, "InternalDataLayout")!, "Properties") ?? Get(dataset, "InternalDataLayout")!;

    private static Type Native(string name) => typeof(H5File).Assembly.GetType("PureHDF.VOL.Native." + name, throwOnError: true)!;

    private static MethodInfo Method(Type type, string name) =>
        type.GetMethod(name, Any | BindingFlags.Static) ?? throw new MissingMemberException(type.Name, name);

    private static object? Find(object item, string name) => item.GetType().GetProperty(name, Any)?.GetValue(item);

    private static object? Get(object? item, string path)
    {
        foreach (var name in path.Split('.'))
        {
            if (item is not null)
            {
                var type = item.GetType();
                item = (type.GetProperty(name, Any) ?? throw new MissingMemberException(type.Name, name)).GetValue(item);
            }
        }

        return item;
    }
}
