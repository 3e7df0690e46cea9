namespace OnlineSme.Dynamics;

/// <summary>Steps a system by the Taylor series of the exponential's action, vectorised across the derivatives.</summary>
internal sealed class SparsePropagator(GeneratorJet generator)
{
    // Longer steps need fewer terms in all, but lose about exp(radius) of the precision.
    private const double TaylorRadius = 5;

    private readonly double[] _sum = new double[generator.Equations.Size * generator.Stride];
    private double[] _term = new double[generator.Equations.Size * generator.Stride];
    private double[] _next = new double[generator.Equations.Size * generator.Stride];

    /// <summary>Roughly the nanoseconds that one call of <see cref="Advance"/> takes.</summary>
    public static double Cost(GeneratorJet generator, double duration)
    {
        double product = 15 + (0.25 * (generator.Values.Length + (2 * generator.Equations.Size * generator.Stride)));
        return (10 + (5 * generator.Norm * duration)) * product;
    }

    /// <summary>x = exp(duration A) x.</summary>
    public void Advance(JetMatrix state, double duration)
    {
        Gather(state, _sum);
        int steps = Math.Max(1, (int)Math.Ceiling(generator.Norm * duration / TaylorRadius));
        for (int step = 0; step < steps; step++)
        {
            _sum.CopyTo(_term, 0);
            bool converged = false;
            for (int n = 1; n <= 60 && !converged; n++)
            {
                converged = AddTerm(duration / steps / n) && n > 2;
                (_term, _next) = (_next, _term);
            }
        }

        Scatter(_sum, state);
    }

    /// <summary>Writes dt times each column's present signal to signal[jet, column, bin].</summary>
    public void ReadSignal(JetMatrix state, double dt, JetMatrix signal, int bin)
    {
        Gather(state, _term);
        AddTerm(dt);
        for (int j = 0; j < state.Jets; j++)
        {
            for (int k = 0; k < signal.Rows; k++)
            {
                signal[j, k, bin] = _next[((generator.Equations.States + k) * generator.Stride) + j];
            }
        }
    }

    /// <summary>rate = A x.</summary>
    public void ReadRate(JetMatrix state, JetMatrix rate)
    {
        Gather(state, _term);
        AddTerm(1);
        Scatter(_next, rate);
    }

    private void Scatter(double[] source, JetMatrix state)
    {
        for (int j = 0; j < state.Jets; j++)
        {
            Span<double> row = state.Row(j, 0);
            for (int i = 0; i < row.Length; i++)
            {
                row[i] = source[(i * generator.Stride) + j];
            }
        }
    }

    private void Gather(JetMatrix state, double[] target)
    {
        for (int j = 0; j < state.Jets; j++)
        {
            Span<double> row = state.Row(j, 0);
            for (int i = 0; i < row.Length; i++)
            {
                target[(i * generator.Stride) + j] = row[i];
            }
        }
    }

    // next = scale A term by the product rule, and sum += next. True once next no longer matters to the state.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool AddTerm(double scale)
    {
        SparseMatrix pattern = generator.Equations.Pattern;
        int[] starts = pattern.RowStarts, columns = pattern.Columns;
        int stride = generator.Stride, elements = generator.Equations.Elements;
        ref double values = ref MemoryMarshal.GetArrayDataReference(generator.Values);
        ref double term = ref MemoryMarshal.GetArrayDataReference(_term);
        bool converged = true;
        for (int lane = 0; lane < stride; lane += Vector<double>.Count)
        {
            // The rule counts the value's own product twice.
            Vector<double> weights = scale * (lane == 0 ? Vector<double>.One.WithElement(0, 0.5) : Vector<double>.One);
            Vector<double> largestTerm = default, largestSum = default;
            for (int row = 0; row < starts.Length - 1; row++)
            {
                Vector<double> first = default, second = default;
                for (int e = starts[row]; e < starts[row + 1]; e++)
                {
                    ref double a = ref Unsafe.Add(ref values, e * stride), x = ref Unsafe.Add(ref term, columns[e] * stride);
                    first = Vector.MultiplyAddEstimate(new Vector<double>(a), Vector.LoadUnsafe(ref x, (nuint)lane), first);
                    second = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref a, (nuint)lane), new Vector<double>(x), second);
                }

                int at = (row * stride) + lane;
                Vector<double> next = weights * (first + second), sum = new Vector<double>(_sum, at) + next;
                next.CopyTo(_next, at);
                sum.CopyTo(_sum, at);
                if (row < elements)
                {
                    largestTerm = Vector.MaxNative(largestTerm, Vector.Abs(next));
                    largestSum = Vector.MaxNative(largestSum, Vector.Abs(sum));
                }
                else
                {
                    // Filters and integrals have units of their own.
                    converged &= !Vector.GreaterThanAny(Vector.Abs(next), 1e-13 * Vector.Abs(sum));
                }
            }

            converged &= !Vector.GreaterThanAny(largestTerm, 1e-14 * largestSum);
        }

        return converged;
    }
}
