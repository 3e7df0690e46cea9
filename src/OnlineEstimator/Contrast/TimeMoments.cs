namespace OnlineSme.Contrast;

/// <summary>What a straight line through one setting's coordinates z needs. Time is counted in the run's shots.</summary>
/// <remarks>Sums are centred, and merge exactly, as those of <see cref="Moments"/> do.</remarks>
internal sealed class TimeMoments(int size)
{
    private readonly double[] _mean = new double[size];

    public double Shots { get; private set; }

    public double MeanTime { get; private set; }

    /// <summary>The sum of w_i (t_i - mean)^2.</summary>
    public double Squares { get; private set; }

    /// <summary>The sum of w_i (t_i - mean) (z_i - mean).</summary>
    public double[] Products { get; } = new double[size];

    public void Add(double shots, double time, ReadOnlySpan<double> coordinates)
    {
        double share = shots / (Shots + shots), step = time - MeanTime, weight = Shots * share;
        for (int i = 0; i < size; i++)
        {
            double deviation = coordinates[i] - _mean[i];
            Products[i] += weight * step * deviation;
            _mean[i] += share * deviation;
        }

        Squares += weight * step * step;
        MeanTime += share * step;
        Shots += shots;
    }

    public void Merge(TimeMoments other)
    {
        if (other.Shots > 0)
        {
            Add(other.Shots, other.MeanTime, other._mean);
            Squares += other.Squares;
            TensorPrimitives.Add<double>(Products, other.Products, Products);
        }
    }

    /// <summary>Changes the clock: t becomes to + scale (t - from).</summary>
    public void Stretch(double from, double to, double scale)
    {
        MeanTime = to + (scale * (MeanTime - from));
        Squares *= scale * scale;
        TensorPrimitives.Multiply(Products, scale, Products);
    }

    public void Clear()
    {
        Shots = MeanTime = Squares = 0;
        Array.Clear(_mean);
        Array.Clear(Products);
    }

    public void Write(BinaryWriter writer) => writer.WriteDoubles([Shots, MeanTime, Squares, .. _mean, .. Products]);

    public void Read(SavedReader reader)
    {
        Shots = reader.ReadDouble();
        MeanTime = reader.ReadDouble();
        Squares = reader.ReadDouble();
        reader.ReadDoubles(_mean);
        reader.ReadDoubles(Products);
    }
}
