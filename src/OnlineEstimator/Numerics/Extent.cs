namespace OnlineSme.Numerics;

/// <summary>The least and the greatest of some whole numbers, and every bit that is set in any of them.</summary>
internal readonly record struct Extent(double Least, double Greatest, int Bits)
{
    // Adding this leaves a whole number in the low bits of a double.
    private const double Shifter = 3L << 51;
    private const long ExponentBits = 0x7FFL << 52;

    /// <summary>One pass over integers of up to 32 bits, or over doubles. A hot path.</summary>
    /// <param name="values">One or more.</param>
    /// <returns>Null for doubles among which is a NaN, or a number beyond 2^51.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Extent? Of<T>(ReadOnlySpan<T> values)
        where T : unmanaged, INumber<T>
    {
        int width = Vector<T>.Count;
        if (values.Length < width)
        {
            return OfFew(values);
        }

        // The last vector may overlap the others, which changes none of the three.
        ref T first = ref MemoryMarshal.GetReference(values);
        Vector<T> least = Vector.LoadUnsafe(ref first, (nuint)(values.Length - width)), greatest = least, bits = BitsOf(least);
        for (nuint i = 0; i < (nuint)(values.Length - width); i += (nuint)width)
        {
            Vector<T> next = Vector.LoadUnsafe(ref first, i);
            least = Vector.MinNative(least, next);
            greatest = Vector.MaxNative(greatest, next);
            bits |= BitsOf(next);
        }

        T low = least[0], high = greatest[0];
        long all = 0;
        for (int lane = 0; lane < width; lane++)
        {
            low = T.Min(low, least[lane]);
            high = T.Max(high, greatest[lane]);
            all |= typeof(T) == typeof(double) ? bits.As<T, long>()[lane] : long.CreateTruncating(bits[lane]);
        }

        return Checked(low, high, all);
    }

    private static Extent? OfFew<T>(ReadOnlySpan<T> values)
        where T : unmanaged, INumber<T>
    {
        T low = values[0], high = values[0];
        long all = 0;
        foreach (T value in values)
        {
            low = T.Min(low, value);
            high = T.Max(high, value);
            all |= typeof(T) == typeof(double)
                ? BitConverter.DoubleToInt64Bits(double.CreateTruncating(value) + Shifter)
                : long.CreateTruncating(value);
        }

        return Checked(low, high, all);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<T> BitsOf<T>(Vector<T> values) =>
        typeof(T) == typeof(double) ? (values.As<T, double>() + new Vector<double>(Shifter)).As<double, T>() : values;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Extent? Checked<T>(T low, T high, long bits)
        where T : unmanaged, INumber<T>
    {
        var extent = new Extent(double.CreateTruncating(low), double.CreateTruncating(high), (int)bits);
        bool unfit = (bits & ExponentBits) == ExponentBits || Math.Max(-extent.Least, extent.Greatest) >= 1L << 51;
        return typeof(T) == typeof(double) && unfit ? null : extent;
    }
}
