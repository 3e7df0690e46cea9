using System.Buffers.Binary;
using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5;

/// <summary>What netCDF's attributes say about a dataset's numbers.</summary>
/// <param name="Stored">The type of the numbers, whose sign <c>_Unsigned</c> may have changed.</param>
/// <param name="Packing">What they stand for, or null if for themselves.</param>
/// <param name="Notes">What the user should know of this.</param>
internal sealed record NetCdfPacking(ElementType Stored, Packing? Packing, string[] Notes)
{
    private const string Scale = "scale_factor";
    private const string Offset = "add_offset";
    private const string Fill = "_FillValue";
    private const int ScanLength = 1 << 16;

    /// <param name="attributes">The dataset's attributes.</param>
    /// <param name="field">The field, which is a number.</param>
    /// <param name="isNetCdfFile">Whether the file's root says that it is netCDF.</param>
    /// <exception cref="InvalidDataException">The attributes make no sense.</exception>
    public static NetCdfPacking Read(Attributes attributes, Field field, bool isNetCdfFile)
    {
        var declared = field.Type.Number!;
        var isVariable = isNetCdfFile || attributes.Has("_Netcdf4Dimid") || attributes.Has("_Netcdf4Coordinates");
        var hasScale = attributes.Has(Scale) || attributes.Has(Offset);

        // In a plain HDF5 file such a name may mean anything, and the model's gain may allow for it already.
        var followsConventions = isVariable || attributes.Has(Fill) || attributes.Has("DIMENSION_LIST");
        var isScaled = hasScale && followsConventions;
        string[] notes = hasScale && !isScaled ? [$"Did not apply {Scale} or {Offset}, as this is not a netCDF variable."] : [];
        double[] missing = [.. Markers(attributes, Fill), .. Markers(attributes, "missing_value")];
        if (field.Steps.Length > 0 || declared.IsComplex)
        {
            return isScaled || missing.Length > 0
                ? throw new InvalidDataException($"it is complex or compound, and has a {Scale}, {Offset} or fill value.")
                : new NetCdfPacking(declared, null, notes);
        }

        if (isVariable && !attributes.Has(Fill) && DefaultFill(declared) is { } fill)
        {
            missing = [.. missing, fill];
        }

        var kind = (declared.Kind, attributes.Text("_Unsigned")?.ToLowerInvariant()) switch
        {
            ('i', "true") => 'u',
            ('u', "false") => 'i',
            _ => declared.Kind,
        };
        var stored = new ElementType(kind, declared.Size, declared.BigEndian);
        var packing = isScaled ? new Packing(Factor(attributes, Scale) ?? 1, Factor(attributes, Offset) ?? 0) : new Packing(1, 0);
        packing = packing with { Missing = [.. missing.Select(marker => AsStored(marker, declared, stored))] };
        if (isScaled)
        {
            notes = [$"Applied its {Scale} of {Wording.Number(packing.Scale)} and {Offset} of {Wording.Number(packing.Offset)}."];
        }

        return new NetCdfPacking(stored, isScaled || missing.Length > 0 ? packing : null, notes);
    }

    /// <summary>An element of <paramref name="size"/> bytes that is read as missing, or null if there is none.</summary>
    public byte[]? MissingElement(int size)
    {
        var element = new byte[size];
        if (Stored.Range is not var (low, high))
        {
            // All ones is NaN in every floating-point type, and so in every such field of a record.
            element.AsSpan().Fill(0xFF);
            return element;
        }

        foreach (var marker in Packing?.Missing.Where(value => double.IsInteger(value) && value >= low && value <= high) ?? [])
        {
            var wide = new byte[sizeof(long)];
            BinaryPrimitives.WriteInt64LittleEndian(wide, Stored.Kind == 'u' ? (long)(ulong)marker : (long)marker);
            return Stored.BigEndian ? [.. wide.Take(size).Reverse()] : wide[..size];
        }

        return null;
    }

    /// <summary>Counts stay integers if nothing is scaled or missing, so that a server can tell when they clip.</summary>
    public ArraySource Apply(ArraySource stored) =>
        Packing is null || (Packing is { Scale: 1, Offset: 0 } && Stored.Range is not null && !HasAny(stored, Packing.Missing))
            ? stored
            : new UnpackedArray(stored, Packing);

    private static bool HasAny(ArraySource source, double[] markers)
    {
        // Going along the longest axis, as the shots will be read, unpacks each chunk once.
        int[] order = [.. Enumerable.Range(0, source.Shape.Count).OrderByDescending(axis => source.Shape[axis])];
        long[] InArrayOrder(long[] sorted) => [.. order.Select((_, axis) => sorted[Array.IndexOf(order, axis)])];
        var buffer = new double[Math.Min(ScanLength, (long)ArraySource.ByteCount(source.Shape, 1)!)];
        foreach (var (start, count) in Boxes.Pieces([.. order.Select(axis => source.Shape[axis])], ScanLength, false))
        {
            var values = buffer.AsSpan(0, (int)ArraySource.ByteCount(count, 1)!);
            source.Read(InArrayOrder(start), InArrayOrder(count), values);
            if (values.ContainsAny(markers))
            {
                return true;
            }
        }

        return false;
    }

    // NaN needs no marking.
    private static IEnumerable<double> Markers(Attributes attributes, string name) =>
        !attributes.Has(name) ? []
        : attributes.Numbers(name)?.Where(marker => !double.IsNaN(marker))
            ?? throw new InvalidDataException($"its attribute {name} is not a number.");

    private static double? Factor(Attributes attributes, string name) =>
        !attributes.Has(name) ? null
        : attributes.Numbers(name) is [var factor] && double.IsFinite(factor) && (factor != 0 || name == Offset) ? factor
        : throw new InvalidDataException($"its attribute {name} is not a number that can be applied.");

    // What the netCDF library leaves where nothing was written. Bytes have no such value. An unsigned integer's is the top of
    // its range, and stays a clipped sample: to drop clipped shots without a warning would bias the estimate.
    private static double? DefaultFill(ElementType type) => (type.Kind, type.Size) switch
    {
        ('i', 2) => short.MinValue + 1,
        ('i', 4) => int.MinValue + 1,
        ('i', 8) => long.MinValue + 2,
        ('f', 4 or 8) => 9.9692099683868690e36,
        _ => null,
    };

    // An attribute may be wider than the data, or have the sign that the data was declared with.
    private static double AsStored(double marker, ElementType declared, ElementType stored) => (declared.Kind, stored.Kind) switch
    {
        ('f', _) when stored.Size == 2 => (double)(Half)marker,
        ('f', _) when stored.Size == 4 => (float)marker,
        ('i', 'u') when marker < 0 => marker + Math.ScaleB(1, 8 * stored.Size),
        ('u', 'i') when marker > stored.Range!.Value.High => marker - Math.ScaleB(1, 8 * stored.Size),
        _ => marker,
    };
}
