using System.Numerics.Tensors;

namespace OnlineSme.Simulation;

/// <summary>A small real square matrix, for building tables. Products skip the zeros of their left factor.</summary>
internal sealed class RealOperator(int size)
{
    private readonly double[] _values = new double[size * size];

    public int Size => size;

    /// <summary>The largest absolute row sum, which bounds the spectral norm of a normal matrix.</summary>
    public double Norm
    {
        get
        {
            double norm = 0;
            for (int i = 0; i < size; i++)
            {
                norm = Math.Max(norm, TensorPrimitives.SumOfMagnitudes<double>(Row(i)));
            }

            return norm;
        }
    }

    public ref double this[int row, int column] => ref _values[(row * size) + column];

    public static RealOperator operator +(RealOperator a, RealOperator b) => a.Plus(1, b);

    public static RealOperator operator -(RealOperator a, RealOperator b) => a.Plus(-1, b);

    public static RealOperator operator *(double scale, RealOperator a)
    {
        var product = new RealOperator(a.Size);
        TensorPrimitives.Multiply(a._values, scale, product._values);
        return product;
    }

    public static RealOperator operator *(RealOperator a, RealOperator b)
    {
        var product = new RealOperator(a.Size);
        for (int i = 0; i < a.Size; i++)
        {
            for (int k = 0; k < a.Size; k++)
            {
                if (a[i, k] != 0)
                {
                    TensorPrimitives.MultiplyAdd(b.Row(k), a[i, k], product.Row(i), product.Row(i));
                }
            }
        }

        return product;
    }

    public static RealOperator Identity(int size)
    {
        var identity = new RealOperator(size);
        for (int i = 0; i < size; i++)
        {
            identity[i, i] = 1;
        }

        return identity;
    }

    /// <summary>this + scale * other.</summary>
    public RealOperator Plus(double scale, RealOperator other)
    {
        var sum = new RealOperator(size);
        TensorPrimitives.MultiplyAdd(other._values, scale, _values, sum._values);
        return sum;
    }

    public RealOperator Transposed()
    {
        var transposed = new RealOperator(size);
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < size; j++)
            {
                transposed[j, i] = this[i, j];
            }
        }

        return transposed;
    }

    /// <summary>The exponential, by Taylor's series and squaring.</summary>
    public RealOperator Exp()
    {
        int squarings = Math.Max(0, Math.ILogB(Math.Max(Norm, 0.25)) + 2);
        var small = Math.ScaleB(1, -squarings) * this;
        var sum = Identity(size);
        var term = sum;
        for (int k = 1; term.Norm > 1e-16; k++)
        {
            term = 1.0 / k * (small * term);
            sum += term;
        }

        for (int i = 0; i < squarings; i++)
        {
            sum *= sum;
        }

        return sum;
    }

    private Span<double> Row(int row) => _values.AsSpan(row * size, size);
}
