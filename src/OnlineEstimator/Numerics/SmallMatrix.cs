namespace OnlineSme.Numerics;

/// <summary>Algebra on p x p matrices stored by rows. MathNet allocates, so the per-shot path cannot use it.</summary>
internal static class SmallMatrix
{
    /// <summary>c = a b.</summary>
    public static void Multiply(ReadOnlySpan<double> a, ReadOnlySpan<double> b, Span<double> c, int size)
    {
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < size; j++)
            {
                double sum = 0;
                for (int k = 0; k < size; k++)
                {
                    sum += a[(i * size) + k] * b[(k * size) + j];
                }

                c[(i * size) + j] = sum;
            }
        }
    }

    public static double[] Multiply(ReadOnlySpan<double> a, ReadOnlySpan<double> b, int size)
    {
        var product = new double[size * size];
        Multiply(a, b, product, size);
        return product;
    }

    /// <summary>result = bread filling bread, for symmetric matrices; exactly symmetric itself.</summary>
    public static void Sandwich(ReadOnlySpan<double> bread, ReadOnlySpan<double> filling, Span<double> result, int size)
    {
        Span<double> half = stackalloc double[size * size];
        Multiply(bread, filling, half, size);
        Multiply(half, bread, result, size);
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < i; j++)
            {
                result[(i * size) + j] = result[(j * size) + i];
            }
        }
    }

    public static double Trace(ReadOnlySpan<double> a, int size)
    {
        double sum = 0;
        for (int i = 0; i < size; i++)
        {
            sum += a[i * (size + 1)];
        }

        return sum;
    }

    /// <summary>x^T a x.</summary>
    public static double Quadratic(ReadOnlySpan<double> a, ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            for (int j = 0; j < x.Length; j++)
            {
                sum += x[i] * a[(i * x.Length) + j] * x[j];
            }
        }

        return sum;
    }

    /// <summary>
    /// Replaces b by the solution of a x = b, and a by its Cholesky factor. False unless a is positive definite.
    /// </summary>
    public static bool Solve(Span<double> a, Span<double> b)
    {
        int size = b.Length;
        for (int i = 0; i < size; i++)
        {
            Span<double> row = a.Slice(i * size, size);
            for (int j = 0; j <= i; j++)
            {
                double sum = row[j];
                for (int k = 0; k < j; k++)
                {
                    sum -= row[k] * a[(j * size) + k];
                }

                if (j == i && !(sum > 0))
                {
                    return false;
                }

                row[j] = j == i ? Math.Sqrt(sum) : sum / a[j * (size + 1)];
            }

            for (int k = 0; k < i; k++)
            {
                b[i] -= row[k] * b[k];
            }

            b[i] /= row[i];
        }

        for (int i = size - 1; i >= 0; i--)
        {
            for (int k = i + 1; k < size; k++)
            {
                b[i] -= a[(k * size) + i] * b[k];
            }

            b[i] /= a[i * (size + 1)];
        }

        return true;
    }

    /// <summary>Jacobi's method: leaves a symmetric matrix's eigenvalues on its diagonal, and its eigenvectors as rows.</summary>
    public static void Diagonalise(Span<double> a, Span<double> vectors, int size)
    {
        vectors.Clear();
        for (int i = 0; i < size; i++)
        {
            vectors[i * (size + 1)] = 1;
        }

        bool rotated = true;
        for (int sweep = 0; sweep < 40 && rotated; sweep++)
        {
            rotated = false;
            for (int i = 0; i < size; i++)
            {
                for (int j = i + 1; j < size; j++)
                {
                    double off = a[(i * size) + j], first = a[i * (size + 1)], second = a[j * (size + 1)];
                    if (Math.Abs(off) > 1e-17 * (Math.Abs(first) + Math.Abs(second)))
                    {
                        double ratio = (second - first) / (2 * off);
                        double tangent = Math.CopySign(1, ratio) / (Math.Abs(ratio) + Math.Sqrt((ratio * ratio) + 1));
                        double cosine = 1 / Math.Sqrt((tangent * tangent) + 1), sine = tangent * cosine;
                        Rotate(a, i * size, j * size, 1, size, cosine, sine);
                        Rotate(a, i, j, size, size, cosine, sine);
                        Rotate(vectors, i * size, j * size, 1, size, cosine, sine);
                        a[(i * size) + j] = a[(j * size) + i] = 0;
                        rotated = true;
                    }
                }
            }
        }
    }

    private static void Rotate(Span<double> a, int first, int second, int step, int count, double cosine, double sine)
    {
        for (int k = 0; k < count; k++, first += step, second += step)
        {
            (a[first], a[second]) = ((cosine * a[first]) - (sine * a[second]), (sine * a[first]) + (cosine * a[second]));
        }
    }
}
