namespace OnlineSme.Dynamics;

/// <summary>Steps a system by the Taylor series of the exponential's action, vectorised across the derivatives.</summary>
internal sealed class SparsePropagator(GeneratorJet generator)
{
    /// <summary>Longer steps need fewer terms in all, but lose about exp(radius) of the precision.</summary>
    public const double TaylorRadius = 5;

    public const int MostTerms = 60;
    public const double FullPrecision = 1e-14;

    // A bin is the difference of two integrals, which loses as many digits as this has.
    private const int MostBinsInReach = 128;

    private readonly double[] _sum = new double[generator.Equations.Size * generator.Stride];
    private double[] _term = new double[generator.Equations.Size * generator.Stride];
    private double[] _next = new double[generator.Equations.Size * generator.Stride];
    private double[]? _earlier, _series;

    /// <summary>Roughly the nanoseconds that <see cref="Advance"/> takes, for the fastest rate times the duration.</summary>
    public static double Cost(GeneratorJet generator, double size)
    {
        double product = 15 + (0.25 * (generator.Values.Length + (2 * generator.Equations.Size * generator.Stride)));
        return (10 + (5 * size)) * product;
    }

    /// <summary>How many bins one series spans.</summary>
    public static int BinsInReach(GeneratorJet generator, double dt, int bins) =>
        (int)Math.Clamp(TaylorRadius / (generator.Norm * dt), 1, Math.Min(bins, MostBinsInReach));

    /// <summary>Roughly the nanoseconds that a run of whole bins takes.</summary>
    public static double RunCost(GeneratorJet generator, double dt, int bins)
    {
        int span = BinsInReach(generator, dt, bins);
        double size = generator.Norm * dt * span, sums = generator.Equations.System.Columns.Length * generator.Stride;
        return (Math.Ceiling((double)bins / span) * Cost(generator, size)) + (span > 1 ? bins * sums * (5 + size) : 0);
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
            for (int n = 1; n <= MostTerms && !converged; n++)
            {
                converged = AddTerm(duration / steps / n) && n > 2;
                (_term, _next) = (_next, _term);
            }
        }

        Scatter(_sum, state);
    }

    /// <summary>Solves dx / du = duration (A + u R) x from u = 0 to 1, for the generator's rises R.</summary>
    /// <remarks>
    /// The series' terms obey n x_n = duration (A x_(n-1) + R x_(n-2)). The step must lie within <see cref="TaylorRadius"/>.
    /// </remarks>
    public void Ramp(JetMatrix state, double duration, double precision)
    {
        Gather(state, _sum);
        _sum.CopyTo(_term, 0);
        Array.Clear(_earlier ??= new double[_sum.Length]);
        for (int n = 1, small = 0; n <= MostTerms && (small < 2 || n <= 4); n++)
        {
            small = AddTerm<Rising>(duration / n, precision) ? small + 1 : 0;
            (_earlier, _term, _next) = (_term, _next, _earlier);
        }

        Scatter(_sum, state);
    }

    /// <summary>The Taylor series of the signals over a step within <see cref="TaylorRadius"/>. Returns its length.</summary>
    /// <param name="state">The state at its start.</param>
    /// <param name="duration">The step.</param>
    /// <param name="precision">What the series may leave out.</param>
    /// <param name="advance">Whether to move the state to its end.</param>
    /// <param name="series">Takes c[n, column, jet], so that a signal after the share u of the step is sum c_n u^n.</param>
    public int Expand(JetMatrix state, double duration, double precision, bool advance, Span<double> series)
    {
        int first = generator.Equations.States * generator.Stride, width = _sum.Length - first, n = 0;
        Gather(state, _sum);
        _sum.AsSpan(first).Clear();
        _sum.CopyTo(_term, 0);
        for (bool converged = false; n < MostTerms && !converged; n++)
        {
            // The state's last elements are the signals' integrals.
            converged = AddTerm<Steady>(duration / (n + 1), precision) && n > 1;
            double scale = (n + 1) / duration;
            for (int lane = 0; lane < width; lane += Vector<double>.Count)
            {
                (scale * new Vector<double>(_next, first + lane)).CopyTo(series[((n * width) + lane)..]);
            }

            (_term, _next) = (_next, _term);
        }

        if (advance)
        {
            Scatter(_sum, state);
        }

        return n;
    }

    /// <summary>Fills up to <see cref="BinsInReach"/> whole bins from one series, and moves the state to their end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(JetMatrix state, double dt, int firstBin, int bins, bool integrate, JetMatrix signal)
    {
        int stride = generator.Stride, width = signal.Rows * stride, lanes = Vector<double>.Count;
        int terms = Expand(state, bins * dt, FullPrecision, advance: true, _series ??= new double[MostTerms * width]);
        for (int n = 0; n < terms; n++)
        {
            Span<double> term = _series.AsSpan(n * width, width);
            TensorPrimitives.Multiply(term, integrate ? bins * dt / (n + 1) : dt, term);
        }

        for (int at = 0; at < width; at += lanes)
        {
            Vector<double> before = default;
            for (int bin = 0; bin < bins; bin++)
            {
                Vector<double> sum = default, u = new((bin + (integrate ? 1.0 : 0)) / bins);
                for (int n = terms - 1; n >= 0; n--)
                {
                    sum = Vector.MultiplyAddEstimate(sum, u, new Vector<double>(_series, (n * width) + at));
                }

                Vector<double> value = integrate ? (sum * u) - before : sum;
                before = sum * u;
                for (int j = at % stride; j < Math.Min(state.Jets, (at % stride) + lanes); j++)
                {
                    signal[j, at / stride, firstBin + bin] = value[j % lanes];
                }
            }
        }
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

    private bool AddTerm(double scale) => AddTerm<Steady>(scale, FullPrecision);

    // next = scale (A term + R earlier) by the product rule, and sum += next. True once next no longer matters to the state.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool AddTerm<TKind>(double scale, double precision)
        where TKind : struct
    {
        SparseMatrix pattern = generator.Equations.Pattern;
        int[] starts = pattern.RowStarts, columns = pattern.Columns;
        int stride = generator.Stride, elements = generator.Equations.Elements;
        ref double values = ref MemoryMarshal.GetArrayDataReference(generator.Values);
        ref double term = ref MemoryMarshal.GetArrayDataReference(_term);
        bool rising = typeof(TKind) == typeof(Rising), converged = true;
        ref double rises = ref MemoryMarshal.GetArrayDataReference(rising ? generator.Rises : generator.Values);
        ref double earlier = ref MemoryMarshal.GetArrayDataReference(rising ? _earlier! : _term);
        for (int lane = 0; lane < stride; lane += Vector<double>.Count)
        {
            // The rule counts the value's own product twice.
            Vector<double> weights = scale * (lane == 0 ? Vector<double>.One.WithElement(0, 0.5) : Vector<double>.One);
            Vector<double> largestTerm = default, largestSum = default;
            for (int row = 0; row < starts.Length - 1; row++)
            {
                Vector<double> first = default, second = default, third = default, fourth = default;
                for (int e = starts[row]; e < starts[row + 1]; e++)
                {
                    int entry = e * stride, column = columns[e] * stride;
                    AddProduct(ref Unsafe.Add(ref values, entry), ref Unsafe.Add(ref term, column), lane, ref first, ref second);
                    if (rising)
                    {
                        AddProduct(
                            ref Unsafe.Add(ref rises, entry), ref Unsafe.Add(ref earlier, column), lane, ref third, ref fourth);
                    }
                }

                int at = (row * stride) + lane;
                Vector<double> next = weights * (rising ? first + second + (third + fourth) : first + second);
                Vector<double> sum = new Vector<double>(_sum, at) + next;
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
                    converged &= !Vector.GreaterThanAny(Vector.Abs(next), 10 * precision * Vector.Abs(sum));
                }
            }

            converged &= !Vector.GreaterThanAny(largestTerm, precision * largestSum);
        }

        return converged;
    }

    [MethodImpl(Lanes.Inline)]
    private static void AddProduct(ref double a, ref double x, int lane, ref Vector<double> first, ref Vector<double> second)
    {
        first = Vector.MultiplyAddEstimate(new Vector<double>(a), Vector.LoadUnsafe(ref x, (nuint)lane), first);
        second = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref a, (nuint)lane), new Vector<double>(x), second);
    }

    private struct Steady;

    private struct Rising;
}
