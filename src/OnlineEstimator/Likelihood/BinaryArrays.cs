namespace OnlineSme.Likelihood;

/// <summary>Arrays and counts in saved state, little-endian like the rest.</summary>
internal static class BinaryArrays
{
    public static void WriteDoubles(this BinaryWriter writer, ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            writer.Write(value);
        }
    }

    /// <summary>Fills and returns <paramref name="values"/>.</summary>
    public static double[] ReadDoubles(this BinaryReader reader, double[] values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = reader.ReadDouble();
        }

        return values;
    }

    public static int ReadCount(this BinaryReader reader, int most) => reader.ReadInt32() is >= 0 and int count && count <= most
        ? count
        : throw new InvalidDataException("The saved likelihood is damaged: a count is out of range.");
}
