using MathNet.Numerics.LinearAlgebra;

namespace OnlineSme.Likelihood;

/// <summary>A positive semi-definite matrix, scaled to a unit diagonal so that units do not matter, and diagonalised.</summary>
internal sealed class Spectrum
{
    private const double Singular = 1e-10;
    private readonly double[] _scales, _values;
    private readonly Matrix<double> _vectors;

    /// <param name="matrix">By rows.</param>
    /// <param name="used">Which rows and columns count; the others are taken as zero.</param>
    /// <param name="leastNullity">At least this many of the smallest eigenvalues are taken as zero.</param>
    public Spectrum(double[] matrix, bool[] used, int leastNullity = 0)
    {
        int p = used.Length;
        double[] scales = _scales =
            [.. used.Select((use, a) => use && matrix[a * (p + 1)] > 0 ? 1 / Math.Sqrt(matrix[a * (p + 1)]) : 0)];
        var evd =
            Matrix<double>.Build.Dense(p, p, (a, b) => matrix[(a * p) + b] * scales[a] * scales[b]).Evd(Symmetricity.Symmetric);
        (_values, _vectors) = ([.. evd.EigenValues.Select(value => value.Real)], evd.EigenVectors);
        Nullity = Math.Max(leastNullity, _values.Count(value => !(value > Singular)));
    }

    public int Nullity { get; }

    /// <summary>Whether a coordinate takes part in a direction that the matrix sends to zero.</summary>
    public bool InNullSpace(int coordinate) => Enumerable.Range(0, Nullity).Any(k => Math.Abs(_vectors[coordinate, k]) > 0.05);

    /// <summary>The pseudo-inverse times a vector.</summary>
    public double[] Solve(ReadOnlySpan<double> vector)
    {
        var solution = new double[vector.Length];
        for (int k = Nullity; k < _values.Length; k++)
        {
            double along = 0;
            for (int a = 0; a < vector.Length; a++)
            {
                along += _vectors[a, k] * _scales[a] * vector[a];
            }

            for (int a = 0; a < vector.Length; a++)
            {
                solution[a] += _scales[a] * _vectors[a, k] * along / _values[k];
            }
        }

        return solution;
    }

    /// <summary>The pseudo-inverse times the transpose of a square matrix, by rows.</summary>
    public double[] SolveRows(double[] matrix)
    {
        int p = _scales.Length;
        var product = new double[p * p];
        for (int row = 0; row < p; row++)
        {
            double[] column = Solve(matrix.AsSpan(row * p, p));
            for (int a = 0; a < p; a++)
            {
                product[(a * p) + row] = column[a];
            }
        }

        return product;
    }

    /// <summary>The trace of the pseudo-inverse times a symmetric matrix, divided by its size.</summary>
    public double MeanRatio(double[] matrix) => SolveRows(matrix).Where((_, e) => e % (_scales.Length + 1) == 0).Average();
}
