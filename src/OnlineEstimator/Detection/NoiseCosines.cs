namespace OnlineSme.Detection;

/// <summary>
/// The directions in which <c>calibrate</c> measures the noise: the envelope's slowest cosines, where the signal is.
/// </summary>
internal static class NoiseCosines
{
    // One shot then gives the gain to 10%, which few mean records can rival.
    public const int Most = 48;

    /// <summary>
    /// Orthonormal working columns of one converter, the slowest first. The constant is left out, as offsets wander.
    /// </summary>
    public static List<double[]> Of(FrontEnd frontEnd, int converter)
    {
        RecordFormat record = frontEnd.Record;
        double carrier = frontEnd.Converters[converter].Path.Carrier;
        Decimator? decimator = frontEnd.Decimators[converter];
        int length = decimator?.Blocks ?? record.Kept;
        double Cosine(int n, int j) => j >= 0 && j < length ? double.CosPi(n * (j + 0.5) / length) : 0;
        double[] Column(Func<int, double> element) => [.. Enumerable.Range(0, frontEnd.Bins).Select(element)];
        Complex Phase(int j) => SampleResponse.Phase(carrier, record, record.DropFirst + j);
        double[][] OfOrder(int n) => carrier == 0 ? [Column(j => Cosine(n, j))]
            : decimator is null ? [Column(j => Cosine(n, j) * Phase(j).Real), Column(j => Cosine(n, j) * Phase(j).Imaginary)]
            : [Column(j => Cosine(n, j)), Column(j => Cosine(n, j - length))];

        List<double[]> rows = [];
        var orders = length == 1 ? [0] : Enumerable.Range(1, length - 1);
        foreach (double[] row in orders.SelectMany(OfOrder).TakeWhile(_ => rows.Count < Most))
        {
            Orthonormal.TryAdd(rows, row, leastShare: 0.5);
        }

        return rows;
    }
}
