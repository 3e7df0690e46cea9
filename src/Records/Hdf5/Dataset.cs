using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5;

/// <summary>An array of the file, with the way to open it unless it is unsupported.</summary>
internal sealed record ListedArray(ArrayInfo Info, Func<ArraySource>? Open = null);

/// <summary>What a dataset holds, apart from its names, of which it may have several.</summary>
/// <param name="Shape">Its own axes, without any of its fields'.</param>
/// <param name="Arrays">An array for each field, named by what it adds to the dataset's name.</param>
/// <param name="Dimensions">What its attributes say about its axes.</param>
internal sealed record Dataset(long[] Shape, ListedArray[] Arrays, Dimensions Dimensions)
{
    /// <exception cref="InvalidDataException">Not even its shape and type can be told.</exception>
    public static Dataset Read(AddressSpace file, GlobalHeap globalHeap, ObjectHeader header, bool isNetCdfFile)
    {
        var space = Dataspace.Read(file, header.Get(MessageType.Dataspace));
        var type = Datatype.Read(header.Get(MessageType.Datatype));
        var fields = Field.Of(type).ToArray();
        var dimensions = Dimensions.None;
        ArrayInfo Describe(Field field) =>
            new(field.Suffix, [.. space.Shape, .. field.Shape], field.TypeName) { Unsupported = field.Unsupported };

        try
        {
            var attributes = new Attributes(file, globalHeap, header);
            dimensions = Dimensions.Read(attributes);
            RefuseMatlabStandIn(attributes);
            var storage = Storage.Find(file, header, space, type.Size);
            var unit = fields.Length == 1 && attributes.Text("units") is { Length: > 0 } text ? Wording.Printable(text) : null;
            ListedArray List(Field field)
            {
                if (field.Unsupported is not null)
                {
                    return new ListedArray(Describe(field));
                }

                var packing = NetCdfPacking.Read(attributes, field, isNetCdfFile);
                return new ListedArray(
                    Describe(field) with { Unit = unit, Notes = packing.Notes }, Opener(field, storage, packing, type.Size));
            }

            return new Dataset(space.Shape, Array.ConvertAll(fields, List), dimensions);
        }
        catch (InvalidDataException e)
        {
            var refused = fields.Select(field => Describe(field) with { Unsupported = field.Unsupported ?? Reason(e) });
            return new Dataset(space.Shape, [.. refused.Select(array => new ListedArray(array))], dimensions);
        }
    }

    /// <summary>A refusal in the form of <see cref="ArrayInfo.Unsupported"/>.</summary>
    public static string Reason(InvalidDataException refusal) => refusal.Message.TrimEnd('.');

    // A method of its own, so that what it keeps alive does not include the header.
    private static Func<ArraySource> Opener(Field field, OpenStorage storage, NetCdfPacking packing, int elementSize) =>
        () => packing.Apply(field.Open(storage, packing.Stored, packing.MissingElement(elementSize)));

    // MATLAB stores these as integers: the codes of the characters, the shape, or the object's number.
    private static void RefuseMatlabStandIn(Attributes attributes)
    {
        var what = attributes.Text("MATLAB_class") == "char" ? "text"
            : attributes.Numbers("MATLAB_empty") is [not 0] ? "an empty MATLAB array"
            : attributes.Has("MATLAB_object_decode") ? "a MATLAB object"
            : null;
        if (what is not null)
        {
            throw new InvalidDataException($"it holds {what}, not numbers.");
        }
    }
}
