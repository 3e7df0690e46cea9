namespace OnlineSme.Records;

/// <summary>One array of a file.</summary>
/// <param name="Name">What <c>--dataset</c> takes; empty in a format that holds a single array.</param>
/// <param name="Shape">The length of each axis; none for a scalar.</param>
/// <param name="DataType">NumPy's code for the type, such as <c>&lt;f4</c>.</param>
internal sealed record ArrayInfo(string Name, IReadOnlyList<long> Shape, string DataType)
{
    /// <summary>Whether the first axis varies fastest in the file.</summary>
    public bool FortranOrder { get; init; }

    /// <summary>Why the array cannot be read, or null.</summary>
    public string? Unsupported { get; init; }

    /// <summary>What was assumed in order to find the array.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>One for each axis, or none at all: the name of its netCDF dimension or its HDF5 label, or null.</summary>
    public IReadOnlyList<string?> AxisNames { get; init; } = [];

    /// <summary>One for each axis, or none at all: the <see cref="Name"/> of the array of its coordinates, or null.</summary>
    public IReadOnlyList<string?> Coordinates { get; init; } = [];

    /// <summary>Its <c>units</c> attribute, or null.</summary>
    public string? Unit { get; init; }

    /// <summary>A table's columns of numbers, as <c>--columns</c> takes them.</summary>
    public IReadOnlyList<Text.TableColumn> Columns { get; init; } = [];

    /// <summary>Such as <c>1000x2x80</c>, or <c>scalar</c>.</summary>
    public string ShapeText => Wording.Shape(Shape);
}
