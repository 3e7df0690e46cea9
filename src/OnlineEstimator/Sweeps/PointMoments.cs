namespace OnlineSme.Sweeps;

/// <summary>A symmetric 2 x 2 matrix on I and Q, which act as the real and the imaginary part of a number.</summary>
internal readonly record struct Noise(double II, double IQ, double QQ)
{
    public double Trace => II + QQ;

    public static Noise operator +(Noise a, Noise b) => new(a.II + b.II, a.IQ + b.IQ, a.QQ + b.QQ);

    public static Noise operator *(double scale, Noise a) => new(scale * a.II, scale * a.IQ, scale * a.QQ);

    [MethodImpl(Lanes.Inline)]
    public static Complex operator *(Noise a, Complex x) =>
        new((a.II * x.Real) + (a.IQ * x.Imaginary), (a.IQ * x.Real) + (a.QQ * x.Imaginary));

    /// <summary>x x^T.</summary>
    public static Noise Of(Complex x) => new(x.Real * x.Real, x.Real * x.Imaginary, x.Imaginary * x.Imaginary);

    public static double Dot(Complex x, Complex y) => (x.Real * y.Real) + (x.Imaginary * y.Imaginary);

    /// <summary>The larger eigenvalue and the smaller.</summary>
    public (double Large, double Small) Eigenvalues()
    {
        double reach = double.Hypot((II - QQ) / 2, IQ);
        return ((Trace / 2) + reach, Math.Max(0, (Trace / 2) - reach));
    }
}

/// <summary>
/// The running statistics of one point's rows y_i, each the mean of w_i shots. They are centred, and merge exactly.
/// </summary>
/// <param name="Rows">How many there are.</param>
/// <param name="Shots">The sum of w_i.</param>
/// <param name="Mean">That of the shots.</param>
/// <param name="Scatter">The sum of w_i (y_i - mean)(y_i - mean)^T.</param>
/// <param name="MeanTime">That of the rows' times t_i, which are counted in the run's shots.</param>
/// <param name="TimeSquares">The sum of w_i (t_i - mean)^2.</param>
/// <param name="TimeProducts">The sum of w_i (t_i - mean)(y_i - mean).</param>
internal readonly record struct PointMoments(
    long Rows, long Shots, Complex Mean, Noise Scatter = default, double MeanTime = 0, double TimeSquares = 0,
    Complex TimeProducts = default)
{
    public static PointMoments operator +(in PointMoments a, in PointMoments b)
    {
        if (a.Rows == 0 || b.Rows == 0)
        {
            return a.Rows == 0 ? b : a;
        }

        double share = b.Shots / ((double)a.Shots + b.Shots), weight = a.Shots * share, later = b.MeanTime - a.MeanTime;
        Complex step = b.Mean - a.Mean;
        return new(
            a.Rows + b.Rows,
            a.Shots + b.Shots,
            a.Mean + (share * step),
            a.Scatter + b.Scatter + (weight * Noise.Of(step)),
            a.MeanTime + (share * later),
            a.TimeSquares + b.TimeSquares + (weight * later * later),
            a.TimeProducts + b.TimeProducts + (weight * later * step));
    }

    public static PointMoments Read(SavedReader reader)
    {
        long rows = reader.ReadInt64(), shots = reader.ReadInt64();
        SavedReader.Require(rows > 0 && shots >= rows);
        Span<double> x = stackalloc double[9];
        reader.ReadDoubles(x);
        return new(rows, shots, new(x[0], x[1]), new(x[2], x[3], x[4]), x[5], x[6], new(x[7], x[8]));
    }

    /// <summary>The sum of w_i (y_i - centre)(y_i - centre)^T.</summary>
    public Noise ScatterAbout(Complex centre) => Scatter + (Shots * Noise.Of(Mean - centre));

    public void Write(BinaryWriter writer)
    {
        writer.Write(Rows);
        writer.Write(Shots);
        writer.WriteDoubles(
        [
            Mean.Real, Mean.Imaginary, Scatter.II, Scatter.IQ, Scatter.QQ, MeanTime, TimeSquares, TimeProducts.Real,
            TimeProducts.Imaginary,
        ]);
    }
}
