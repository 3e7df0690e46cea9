using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5;

/// <summary>What a dataset's attributes say about its axes. A netCDF dimension is a scale that is attached to them.</summary>
/// <param name="Labels">HDF5's label for each axis, which may be empty.</param>
/// <param name="Scales">The address of each axis's first scale.</param>
/// <param name="Auxiliary">Further coordinates, which xarray names when they are not called after their dimension.</param>
/// <param name="IsScale">Whether the dataset is itself a scale.</param>
/// <param name="HasNoValues">Whether it is only a netCDF dimension's name and length.</param>
internal sealed record Dimensions(string[] Labels, long?[] Scales, string[] Auxiliary, bool IsScale, bool HasNoValues)
{
    public static Dimensions None { get; } = new([], [], [], IsScale: false, HasNoValues: false);

    public static Dimensions Read(Attributes attributes)
    {
        var isScale = attributes.Text("CLASS") == "DIMENSION_SCALE";
        var name = isScale ? attributes.Text("NAME") ?? "" : "";
        return new Dimensions(
            attributes.Texts("DIMENSION_LABELS"),
            attributes.FirstReferences("DIMENSION_LIST"),
            attributes.Text("coordinates")?.Split(' ', StringSplitOptions.RemoveEmptyEntries) ?? [],
            isScale,
            name.StartsWith("This is a netCDF dimension but not a netCDF variable", StringComparison.Ordinal));
    }
}
