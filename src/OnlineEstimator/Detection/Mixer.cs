namespace OnlineSme.Detection;

/// <summary>
/// What <c>calibrate</c> measures, as factors on the model's gains: column k = Gains[k] * its ideal + Leans[k] * the ideal of
/// the column before. Only a Q converter leans, towards its I. Vectors are [column, anything].
/// </summary>
internal sealed class Mixer(int columns)
{
    public double[] Gains { get; } = [.. Enumerable.Repeat(1.0, columns)];

    public double[] Leans { get; } = new double[columns];

    /// <summary>From ideal converters to the real ones.</summary>
    public void Apply(Span<double> vector)
    {
        for (int k = columns - 1; k >= 0; k--)
        {
            TensorPrimitives.Multiply(Column(vector, k), Gains[k], Column(vector, k));
            Lean(vector, k - 1, k, Leans[k]);
        }
    }

    /// <summary>The way back.</summary>
    public void Undo(Span<double> vector)
    {
        for (int k = 0; k < columns; k++)
        {
            Lean(vector, k - 1, k, -Leans[k]);
            TensorPrimitives.Multiply(Column(vector, k), 1 / Gains[k], Column(vector, k));
        }
    }

    /// <summary>Turns weights on the ideal converters into weights on the real ones.</summary>
    public void UndoForWeights(Span<double> vector)
    {
        for (int k = columns - 1; k >= 0; k--)
        {
            TensorPrimitives.Multiply(Column(vector, k), 1 / Gains[k], Column(vector, k));
            Lean(vector, k, k - 1, -Leans[k]);
        }
    }

    /// <summary>Takes in what is left to undo after this mixer has been undone.</summary>
    public void Refine(Mixer rest)
    {
        for (int k = 0; k < columns; k++)
        {
            Leans[k] = k == 0 ? 0 : (Leans[k] * rest.Gains[k - 1]) + (Gains[k] * rest.Leans[k]);
            Gains[k] *= rest.Gains[k];
        }
    }

    private void Lean(Span<double> vector, int from, int to, double factor)
    {
        if (factor != 0)
        {
            Lanes.AddScaled(Column(vector, from), factor, Column(vector, to));
        }
    }

    private Span<double> Column(Span<double> vector, int k) =>
        vector.Slice(k * (vector.Length / columns), vector.Length / columns);
}
