namespace OnlineSme.Numerics;

/// <summary>
/// A small real square matrix. MathNet always allocates, which the per-shot path must not; here only the methods that return
/// a matrix or a vector do.
/// </summary>
/// <param name="size">Its rows and its columns.</param>
/// <param name="values">Its elements by rows, which it takes over; null for zeros.</param>
internal sealed class SmallMatrix(int size, double[]? values = null)
{
    public int Size => size;

    public double[] Values { get; } = values ?? new double[size * size];

    public double Trace => Enumerable.Range(0, size).Sum(i => this[i, i]);

    /// <summary>The largest absolute row sum, which bounds the spectral norm of a normal matrix.</summary>
    public double Norm => Enumerable.Range(0, size).Max(i => TensorPrimitives.SumOfMagnitudes<double>(Row(i)));

    public ref double this[int row, int column] => ref Values[(row * size) + column];

    public static SmallMatrix operator +(SmallMatrix a, SmallMatrix b) => a.Plus(1, b);

    public static SmallMatrix operator -(SmallMatrix a, SmallMatrix b) => a.Plus(-1, b);

    public static SmallMatrix operator *(double scale, SmallMatrix a) => new SmallMatrix(a.Size).Add(scale, a);

    public static SmallMatrix operator *(SmallMatrix a, SmallMatrix b) => new SmallMatrix(a.Size).SetProduct(a, b);

    public static double[] operator *(SmallMatrix a, double[] x) =>
        [.. x.Select((_, i) => TensorPrimitives.Dot<double>(a.Row(i), x))];

    public static SmallMatrix Of(int size, Func<int, int, double> element)
    {
        var matrix = new SmallMatrix(size);
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < size; j++)
            {
                matrix[i, j] = element(i, j);
            }
        }

        return matrix;
    }

    public static SmallMatrix Identity(int size) => Of(size, (i, j) => i == j ? 1 : 0);

    public Span<double> Row(int row) => Values.AsSpan(row * size, size);

    public double[][] ToRows() => [.. Values.Chunk(size)];

    public void Clear() => Array.Clear(Values);

    /// <summary>this += scale * other.</summary>
    public SmallMatrix Add(double scale, SmallMatrix other)
    {
        Lanes.AddScaled(other.Values, scale, Values);
        return this;
    }

    /// <summary>this + scale * other.</summary>
    public SmallMatrix Plus(double scale, SmallMatrix other) => new SmallMatrix(size, [.. Values]).Add(scale, other);

    public SmallMatrix Transposed() => Of(size, (i, j) => this[j, i]);

    /// <summary>D this D for a diagonal D, which changes the units of the coordinates.</summary>
    public SmallMatrix Scaled(double[] diagonal) => Of(size, (i, j) => this[i, j] * (diagonal[i] * diagonal[j]));

    /// <summary>x^T this x.</summary>
    public double Quadratic(ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int i = 0; i < size; i++)
        {
            sum += x[i] * TensorPrimitives.Dot<double>(Row(i), x);
        }

        return sum;
    }

    /// <summary>this = a b. It skips the zeros of a.</summary>
    public SmallMatrix SetProduct(SmallMatrix a, SmallMatrix b)
    {
        Clear();
        for (int i = 0; i < size; i++)
        {
            for (int k = 0; k < size; k++)
            {
                if (a[i, k] != 0)
                {
                    Lanes.AddScaled(b.Row(k), a[i, k], Row(i));
                }
            }
        }

        return this;
    }

    /// <summary>Copies the upper triangle to the lower, so that rounding leaves no asymmetry.</summary>
    public void Symmetrise()
    {
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < i; j++)
            {
                this[i, j] = this[j, i];
            }
        }
    }

    /// <summary>The exponential, by Taylor's series and squaring.</summary>
    public SmallMatrix Exp()
    {
        int squarings = Math.Max(0, Math.ILogB(Math.Max(Norm, 0.25)) + 2);
        SmallMatrix small = Math.ScaleB(1, -squarings) * this, sum = Identity(size), term = sum;
        for (int k = 1; term.Norm > 1e-16; k++)
        {
            term = 1.0 / k * (small * term);
            sum += term;
        }

        return Enumerable.Range(0, squarings).Aggregate(sum, (power, _) => power * power);
    }

    /// <summary>Solves this x = b in place, leaving the Cholesky factor here. False unless it is positive definite.</summary>
    public bool Solve(Span<double> b)
    {
        for (int i = 0; i < size; i++)
        {
            Span<double> row = Row(i);
            for (int j = 0; j < i; j++)
            {
                Span<double> above = Row(j);
                row[j] = (row[j] - ShortDot(row[..j], above)) / above[j];
            }

            double rest = row[i] - ShortDot(row[..i], row);
            if (!(rest > 0))
            {
                return false;
            }

            row[i] = Math.Sqrt(rest);
            b[i] = (b[i] - ShortDot(row[..i], b)) / row[i];
        }

        for (int i = size - 1; i >= 0; i--)
        {
            Span<double> row = Row(i);
            double solved = b[i] /= row[i];
            for (int j = 0; j < i; j++)
            {
                b[j] -= solved * row[j];
            }
        }

        return true;
    }

    // Rows are too short to repay a vectorised call.
    [MethodImpl(Lanes.Inline)]
    private static double ShortDot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }
}
