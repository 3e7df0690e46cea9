using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Selection;

/// <summary>The real or the imaginary part of an array, named like a field: HDF5 stores complex numbers as two fields.</summary>
internal sealed record ComplexPart(ArrayInfo Owner, bool IsImaginary)
{
    /// <summary>The part with a name such as <c>z/real</c> or <c>z/Q</c>, or null.</summary>
    public static ArrayPart? Find(IReadOnlyList<ArrayInfo> arrays, string name)
    {
        var slash = name.LastIndexOf('/');
        var isImaginary = name[(slash + 1)..] is "imag" or "im" or "Q";
        if (slash < 0 || !(isImaginary || name[(slash + 1)..] is "real" or "re" or "I")
            || arrays.FirstOrDefault(array => array.Name == name[..slash]) is not { } owner
            || ElementType.Parse(owner.DataType) is not { IsComplex: true } type)
        {
            return null;
        }

        var note = $"Read \"{name}\" as the {(isImaginary ? "imaginary" : "real")} part of \"{owner.Name}\".";
        var part = owner with { Name = name, DataType = Half(type).ToString(), Notes = [.. owner.Notes, note] };
        return ArrayPart.Whole(part) with { Source = new(owner, isImaginary) };
    }

    public ArraySource Open(RecordFile file)
    {
        var whole = file.OpenArray(Owner);
        var half = Half(whole.Element);
        return new FieldArray(whole, IsImaginary ? half.Size : 0, [], half);
    }

    private static ElementType Half(ElementType complex) => complex with { Kind = 'f', Size = complex.Size / 2 };
}
