namespace OnlineSme.Numerics;

/// <summary>Gram and Schmidt's method, for a few vectors.</summary>
internal static class Orthonormal
{
    /// <summary>
    /// Adds the part of a vector that lies outside the rows, at unit length, unless it is a smaller share of its length than
    /// given.
    /// </summary>
    public static bool TryAdd(List<double[]> rows, ReadOnlySpan<double> vector, double leastShare)
    {
        double[] rest = vector.ToArray();

        // The second pass restores what cancellation cost.
        for (int pass = 0; pass < 2; pass++)
        {
            rows.ForEach(row => Lanes.AddScaled(row, -TensorPrimitives.Dot<double>(row, rest), rest));
        }

        double norm = TensorPrimitives.Norm<double>(rest);
        if (norm > leastShare * TensorPrimitives.Norm(vector))
        {
            TensorPrimitives.Divide(rest, norm, rest);
            rows.Add(rest);
            return true;
        }

        return false;
    }
}
