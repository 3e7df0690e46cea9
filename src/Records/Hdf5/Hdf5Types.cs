using OnlineSme.Records.Arrays;
using PureHDF;

namespace OnlineSme.Records.Hdf5;

/// <summary>Maps HDF5's data types to ours.</summary>
internal static class Hdf5Types
{
    // The usual names for the parts of a complex number; h5py's come first.
    private static readonly string[] ComplexNames = ["r i", "real imag", "re im", "i q"];

    /// <summary>The element type, or else a word for the type and why it cannot be read.</summary>
    public static (ElementType? Element, string Name, string? Unsupported) Describe(IH5Dataset dataset)
    {
        try
        {
            var element = dataset.Type.Class == H5DataTypeClass.Compound ? Complex(dataset) : Number(dataset, dataset.Type, null);
            return (element, element.ToString(), null);
        }
        catch (NotSupportedException e)
        {
            return (null, dataset.Type.Class.ToString().ToLowerInvariant(), e.Message);
        }
    }

    private static ElementType Complex(IH5Dataset dataset)
    {
        var members = dataset.Type.Compound.Members;
        var names = string.Join(' ', members.Select(member => member.Name));
        if (ComplexNames.Contains(names.ToLowerInvariant()) && members is [{ Offset: 0 } real, var imaginary]
            && Number(dataset, real.Type, 0) is var part && part == Number(dataset, imaginary.Type, 1)
            && imaginary.Offset == part.Size && dataset.Type.Size == 2 * part.Size && part.Kind == 'f')
        {
            return new ElementType('c', 2 * part.Size, part.BigEndian);
        }

        throw new NotSupportedException(
            $"it has a compound type ({Wording.Printable(names, 60)}) other than a complex number of two floats; "
            + "save the field with the samples by itself");
    }

    private static ElementType Number(IH5Dataset dataset, IH5DataType type, int? member)
    {
        var kind = type.Class switch
        {
            H5DataTypeClass.FixedPoint => type.FixedPoint.IsSigned ? 'i' : 'u',
            H5DataTypeClass.FloatingPoint => 'f',
            H5DataTypeClass.String => throw new NotSupportedException("it holds text, not numbers"),
            H5DataTypeClass.VariableLength => throw new NotSupportedException("it holds text or arrays of variable length"),
            H5DataTypeClass.Enumerated => throw new NotSupportedException("it holds booleans or an enumeration, not numbers"),
            _ => throw new NotSupportedException($"HDF5's {type.Class.ToString().ToLowerInvariant()} type is not supported"),
        };
        var (order, offset, bits, exponentBits) = Hdf5Internals.Encoding(dataset, member);
        var element = new ElementType(kind, type.Size, order == "BigEndian");
        var standard = kind == 'f'
            ? (type.Size, bits, exponentBits) is (2, 16, 5) or (4, 32, 8) or (8, 64, 11) or (12 or 16, 80, 15) or (16, 128, 15)
            : bits == 8 * type.Size;
        return element.IsSupported && standard && offset == 0 && order != "VaxEndian"
            ? element
            : throw new NotSupportedException($"its numbers have an unusual format ({bits} bits in {type.Size} bytes, {order})");
    }
}
