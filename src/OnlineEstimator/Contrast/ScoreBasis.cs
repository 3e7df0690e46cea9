namespace OnlineSme.Contrast;

/// <summary>
/// An orthonormal basis B (k x m) that holds G = d mu / d theta all over the box. A score is linear in the shot, so z = B x gives
/// the score at any theta, and the k x k moments of z give Sigma-hat at any theta. Immutable and shared.
/// </summary>
/// <param name="length">m, the numbers in a shot.</param>
/// <param name="vectors">B, or null for the identity.</param>
internal sealed class ScoreBasis(int length, AlignedMatrix? vectors)
{
    public int Length => length;

    /// <summary>k.</summary>
    public int Size => vectors?.Rows ?? length;

    public static ScoreBasis Read(SavedReader reader, int length)
    {
        SavedReader.Require(reader.ReadInt32() == length);
        int size = reader.ReadCount();
        SavedReader.Require(
            size > 0 ? (long)size * length * sizeof(double) <= reader.Left : length <= BasisBuilder.MaxIdentity);
        AlignedMatrix? vectors = size == 0 ? null : new(size, length);
        for (int i = 0; i < size; i++)
        {
            reader.ReadDoubles(vectors!.Row(i));
        }

        return new(length, vectors);
    }

    /// <summary>The rows' scatter outside the basis, shared equally among the directions there.</summary>
    public double SquaresPerOutsideDirection(Moments moments) => Size < Length ? moments.OutsideSquares() / (Length - Size) : 0;

    public void Write(BinaryWriter writer)
    {
        writer.Write(length);
        writer.Write(vectors?.Rows ?? 0);
        for (int i = 0; i < vectors?.Rows; i++)
        {
            writer.WriteDoubles(vectors.Row(i));
        }
    }

    /// <summary>Fills each row of <paramref name="coordinates"/> with B times that row of <paramref name="rows"/>.</summary>
    public void Project(in MatrixView rows, AlignedMatrix coordinates)
    {
        if (vectors is null)
        {
            rows.Data[..(rows.Rows * rows.Stride)].CopyTo(coordinates.Data);
        }
        else
        {
            MatrixKernels.Dots(vectors.View, rows, coordinates.Data, coordinates.Stride);
        }
    }

    /// <summary>B itself, not to be changed.</summary>
    public AlignedMatrix Vectors() => vectors ?? AlignedMatrix.Square(length, (i, j) => i == j ? 1 : 0);
}
