using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5;

/// <summary>An HDF5 file, which netCDF-4 and MATLAB's v7.3 files also are.</summary>
internal sealed class Hdf5File : RecordFile
{
    /// <summary>Why neither of two arrays is read, should escapes or slashes in their names make these the same.</summary>
    public const string SameName = "two members of the file have this name";

    private readonly Stream stream;
    private readonly Dictionary<string, ListedArray> arrays = [];

    public Hdf5File(Stream stream)
    {
        this.stream = stream;
        var hierarchy = new Hierarchy(new AddressSpace(stream));
        var axes = new AxisFinder(hierarchy.Datasets);
        foreach (var named in hierarchy.Datasets.Where(named => !named.Dataset.Dimensions.HasNoValues))
        {
            foreach (var array in named.Dataset.Arrays)
            {
                Add(array with { Info = axes.Describe(named, array.Info) with { Name = named.Name + array.Info.Name } });
            }
        }

        hierarchy.Refused.ForEach(array => Add(new ListedArray(array)));
        Arrays = [.. arrays.Values.Select(array => array.Info).OrderBy(array => array.Name, StringComparer.Ordinal)];
    }

    public override IReadOnlyList<ArrayInfo> Arrays { get; }

    public static bool IsHdf5(Stream stream) => AddressSpace.FindSuperblock(stream) is not null;

    public override ArraySource OpenArray(ArrayInfo array) => arrays[array.Name].Open!();

    public override void Dispose() => stream.Dispose();

    private void Add(ListedArray array) => arrays[array.Info.Name] =
        arrays.ContainsKey(array.Info.Name) ? new ListedArray(array.Info with { Unsupported = SameName }) : array;
}
