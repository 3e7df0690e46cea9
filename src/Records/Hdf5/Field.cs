using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5;

/// <summary>A part of a dataset's type that is one array: the whole, or a member of a compound at any depth.</summary>
/// <param name="Suffix">What it adds to the dataset's name, such as <c>/value</c>.</param>
/// <param name="Type">The type of its elements.</param>
/// <param name="Steps">The way to it from an element of the dataset; none for the whole.</param>
internal sealed record Field(string Suffix, Datatype Type, Field.Step[] Steps)
{
    /// <summary>The axes that it adds to the dataset's.</summary>
    public IEnumerable<long> Shape => Steps.SelectMany(step => step.Shape);

    /// <summary>NumPy's code for a number, and otherwise HDF5's word for the class.</summary>
    public string TypeName => Type.Number?.ToString() ?? Type.Class.ToString().ToLowerInvariant();

    public string? Unsupported => Type.Class switch
    {
        _ when Steps is [{ RecordSize: > FieldArray.MaxRecordBytes }, ..] =>
            "it is part of a record of over 128 MiB; save it as a dataset of its own",
        _ when Type.Number is not null => null,
        TypeClass.FixedPoint or TypeClass.FloatingPoint or TypeClass.Complex =>
            $"its numbers have an unusual format, of {Wording.Count(Type.Size, "byte")}; convert them to a standard type",
        TypeClass.String => "it holds text, not numbers",
        TypeClass.VariableLength => "it holds text or arrays of variable length",
        TypeClass.Enumerated => "it holds booleans or an enumeration, not numbers",
        _ => $"it holds HDF5's {TypeName} type, not numbers",
    };

    public static IEnumerable<Field> Of(Datatype type) => new Field("", type, []).Leaves();

    /// <summary>Opens it, with its numbers taken as <paramref name="number"/>.</summary>
    /// <param name="unwritten">The element of the dataset that stands for those never written, or null.</param>
    public ArraySource Open(OpenStorage storage, ElementType number, byte[]? unwritten)
    {
        ElementType ElementBefore(int step) => step < Steps.Length ? ElementType.Record(Steps[step].RecordSize) : number;
        var source = storage(ElementBefore(0), unwritten);
        foreach (var (index, step) in Steps.Index())
        {
            source = new FieldArray(source, step.Offset, step.Shape, ElementBefore(index + 1));
        }

        return source;
    }

    private IEnumerable<Field> Leaves() => Type switch
    {
        { Class: TypeClass.Array, Item: { } item } => Enter("", 0, Type.Shape, item),
        { Number: null, Members.Length: > 0 } => Type.Members.SelectMany(m => Enter("/" + m.Name, m.Offset, [], m.Type)),
        _ => [this],
    };

    private IEnumerable<Field> Enter(string suffix, int offset, long[] shape, Datatype type) =>
        new Field(Suffix + suffix, type, [.. Steps, new Step(Type.Size, offset, shape)]).Leaves();

    /// <summary>From a record to a member at <c>Offset</c>, or to the items of an array of <c>Shape</c>.</summary>
    internal sealed record Step(int RecordSize, int Offset, long[] Shape);
}
