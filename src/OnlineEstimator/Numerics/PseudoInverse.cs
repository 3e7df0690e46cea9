namespace OnlineSme.Numerics;

/// <summary>
/// Inverts a positive semi-definite matrix where it can be inverted, and keeps the directions where it cannot. The matrix is
/// first scaled to a unit diagonal, so the units of its coordinates do not matter. Allocates nothing after construction.
/// </summary>
internal sealed class PseudoInverse(int size)
{
    // Rounding and the filter's cut series leave a null eigenvalue far below this. A real one so small would make an error
    // 100,000 times what it is with the other parameters known.
    private const double Singular = 1e-10;

    // A smaller part of a null vector is within what an eigenvalue just under that limit leaves uncertain.
    private const double LeastPart = 1e-4;
    private const int MostSweeps = 40;

    // The scaled matrix, until it holds the eigenvalues on its diagonal; and the eigenvectors, as rows.
    private readonly SmallMatrix _values = new(size), _vectors = new(size);
    private readonly double[] _scales = new double[size];

    public SmallMatrix Inverse { get; } = new(size);

    /// <summary>The number of directions that the matrix maps to zero.</summary>
    public int Nullity { get; private set; }

    public static PseudoInverse Of(SmallMatrix matrix) => new PseudoInverse(matrix.Size).Compute(matrix);

    /// <param name="matrix">The matrix.</param>
    /// <param name="negligible">Diagonal elements up to this are rounding, and count as zero.</param>
    /// <param name="leastNullity">At least this many of the smallest eigenvalues count as zero.</param>
    public PseudoInverse Compute(SmallMatrix matrix, double negligible = 0, int leastNullity = 0)
    {
        _vectors.Clear();
        for (int i = 0; i < size; i++)
        {
            _vectors[i, i] = 1;
            _scales[i] = matrix[i, i] > Math.Max(negligible, 1e-200) ? 1 / Math.Sqrt(matrix[i, i]) : 0;
            for (int j = 0; j <= i; j++)
            {
                _values[i, j] = _values[j, i] = _scales[i] * matrix[i, j] * _scales[j];
            }
        }

        Diagonalise();
        foreach (int e in leastNullity > 0 ? Smallest(leastNullity) : [])
        {
            _values[e, e] = 0;
        }

        Inverse.Clear();
        Nullity = 0;
        Span<double> vector = stackalloc double[size];
        for (int e = 0; e < size; e++)
        {
            Nullity += IsNull(e) ? 1 : 0;
            TensorPrimitives.Multiply(_vectors.Row(e), _scales, vector);
            for (int i = 0; i < size && !IsNull(e); i++)
            {
                Lanes.AddScaled(vector, vector[i] / _values[e, e], Inverse.Row(i));
            }
        }

        return this;
    }

    /// <summary>Whether a coordinate takes no part in any null direction.</summary>
    public bool Determines(int coordinate)
    {
        for (int e = 0; e < size && Nullity > 0; e++)
        {
            if (IsNull(e) && TakesPart(e, coordinate))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The directions that the matrix maps to zero, in its own coordinates.</summary>
    public IEnumerable<double[]> NullDirections() => Enumerable.Range(0, size).Where(IsNull)
        .Select(e => _scales.Select((scale, i) => TakesPart(e, i) ? _vectors[e, i] * (scale > 0 ? scale : 1) : 0).ToArray());

    private static void Rotate(ref double first, ref double second, double cosine, double sine) =>
        (first, second) = ((cosine * first) - (sine * second), (sine * first) + (cosine * second));

    private bool IsNull(int e) => !(_values[e, e] > Singular);

    private bool TakesPart(int e, int coordinate) => Math.Abs(_vectors[e, coordinate]) > LeastPart;

    private int[] Smallest(int count) => [.. Enumerable.Range(0, size).OrderBy(e => _values[e, e]).Take(count)];

    // Jacobi's method.
    private void Diagonalise()
    {
        bool rotated = true;
        for (int sweep = 0; sweep < MostSweeps && rotated; sweep++)
        {
            rotated = false;
            for (int i = 0; i < size; i++)
            {
                for (int j = i + 1; j < size; j++)
                {
                    if (Math.Abs(_values[i, j]) > 1e-17 * (Math.Abs(_values[i, i]) + Math.Abs(_values[j, j])))
                    {
                        Eliminate(i, j);
                        rotated = true;
                    }
                }
            }
        }
    }

    private void Eliminate(int i, int j)
    {
        double ratio = (_values[j, j] - _values[i, i]) / (2 * _values[i, j]);
        double tangent = Math.CopySign(1, ratio) / (Math.Abs(ratio) + Math.Sqrt((ratio * ratio) + 1));
        double cosine = 1 / Math.Sqrt((tangent * tangent) + 1), sine = tangent * cosine;
        for (int k = 0; k < size; k++)
        {
            Rotate(ref _values[i, k], ref _values[j, k], cosine, sine);
            Rotate(ref _vectors[i, k], ref _vectors[j, k], cosine, sine);
        }

        for (int k = 0; k < size; k++)
        {
            Rotate(ref _values[k, i], ref _values[k, j], cosine, sine);
        }

        _values[i, j] = _values[j, i] = 0;
    }
}
