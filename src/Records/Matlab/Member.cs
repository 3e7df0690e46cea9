using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Matlab;

/// <summary>Real numbers side by side in a variable. MATLAB may store them in a narrower type than their class.</summary>
internal readonly record struct Block(long Position, ElementType Stored);

/// <summary>An array found in a variable.</summary>
/// <param name="Path">The way to it from the matrix being read, such as <c>/run/traces</c>; empty for that matrix.</param>
/// <param name="Shape">As MATLAB gives it.</param>
/// <param name="DataType">As it is listed.</param>
internal sealed record Member(string Path, long[] Shape, string DataType)
{
    /// <summary>The type of an array that may hold the shots for all we know, so that no other is taken for it.</summary>
    public const string Unknown = "unknown";

    /// <summary>The type of its real part in MATLAB, or null if it cannot be read.</summary>
    public ElementType? Class { get; init; }

    public bool IsComplex { get; init; }

    /// <summary>Of equal length, one for each element of a stack; if complex, its real and then its imaginary part.</summary>
    public IReadOnlyList<Block> Blocks { get; init; } = [];

    public string? Unsupported { get; init; }

    /// <summary>How many elements of cell or struct arrays it joins.</summary>
    public int Elements => Blocks.Count / (IsComplex ? 2 : 1);

    public ArrayInfo Describe(string name) => new(name, Shape, DataType)
    {
        FortranOrder = Unsupported is null,
        Unsupported = Unsupported,
        Notes = Elements > 1 ? [$"Joined {Elements} elements of a cell or struct array, whose axes come last."] : [],
    };

    public bool IsLike(Member other) => Shape.AsSpan().SequenceEqual(other.Shape)
        && DataType == other.DataType && Class == other.Class && Unsupported == other.Unsupported;
}
