namespace OnlineSme.Numerics;

/// <summary>
/// Inverts a positive semi-definite matrix where it can be inverted, and keeps the directions where it cannot. The matrix is
/// first scaled to a unit diagonal, so the units of its coordinates do not matter. Allocates nothing after construction.
/// </summary>
internal sealed class PseudoInverse(int size)
{
    // Rounding leaves the null eigenvalue of a unit-diagonal Gram matrix near 1e-15; real ones are far above this.
    private const double Singular = 1e-11;

    private readonly double[] _scaled = new double[size * size];
    private readonly double[] _vectors = new double[size * size];
    private readonly double[] _scales = new double[size];

    public double[] Inverse { get; } = new double[size * size];

    public int Rank { get; private set; }

    /// <param name="matrix">The matrix, by rows.</param>
    /// <param name="negligible">Diagonal elements up to this are rounding, and count as zero.</param>
    public void Compute(ReadOnlySpan<double> matrix, double negligible = 0)
    {
        for (int i = 0; i < size; i++)
        {
            double diagonal = matrix[i * (size + 1)];
            _scales[i] = diagonal > Math.Max(negligible, 1e-200) ? 1 / Math.Sqrt(diagonal) : 0;
        }

        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < size; j++)
            {
                _scaled[(i * size) + j] = _scales[i] * matrix[(i * size) + j] * _scales[j];
            }
        }

        SmallMatrix.Diagonalise(_scaled, _vectors, size);
        Array.Clear(Inverse);
        Rank = 0;
        for (int e = 0; e < size; e++)
        {
            if (IsNull(e))
            {
                continue;
            }

            Rank++;
            for (int i = 0; i < size; i++)
            {
                double left = _scales[i] * _vectors[(e * size) + i] / _scaled[e * (size + 1)];
                for (int j = 0; j < size; j++)
                {
                    Inverse[(i * size) + j] += left * _vectors[(e * size) + j] * _scales[j];
                }
            }
        }
    }

    /// <summary>Whether a coordinate takes no part in any null direction.</summary>
    public bool Determines(int coordinate)
    {
        for (int e = 0; e < size && Rank < size; e++)
        {
            if (IsNull(e) && TakesPart(e, coordinate))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The directions that the matrix maps to zero, in its own coordinates.</summary>
    public IEnumerable<double[]> NullDirections() =>
        Enumerable.Range(0, size).Where(IsNull).Select(e => Enumerable.Range(0, size)
            .Select(i => TakesPart(e, i) ? _vectors[(e * size) + i] * (_scales[i] > 0 ? _scales[i] : 1) : 0).ToArray());

    private bool IsNull(int e) => !(_scaled[e * (size + 1)] > Singular);

    private bool TakesPart(int e, int coordinate) => Math.Abs(_vectors[(e * size) + coordinate]) > 1e-4;
}
