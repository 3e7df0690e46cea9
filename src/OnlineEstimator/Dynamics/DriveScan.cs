namespace OnlineSme.Dynamics;

/// <summary>Measures how fast a smooth drive varies, so that no integrator steps over a narrow pulse.</summary>
internal static class DriveScan
{
    /// <summary>
    /// The shortest time in which any coefficient sweeps its whole range, from a scan of at least 64 points a bin (in records
    /// of up to 4,096 bins) at each given theta.
    /// </summary>
    public static double FeatureTime(MonitoredSystem system, RecordFormat record, IEnumerable<double[]> thetas)
    {
        double end = record.Start + ((record.Samples + 1) * record.Dt), shortest = double.PositiveInfinity;
        if (!system.VariesSmoothly || end <= 0)
        {
            return shortest;
        }

        ScalarEvaluator evaluator = system.Coefficients.CreateEvaluator();
        int slots = system.Coefficients.Slots, points = (int)Math.Clamp(64 * end / record.Dt, 1 << 13, 1 << 18);
        double[] values = new double[slots], previous = new double[slots], jump = new double[slots];
        double[] low = new double[slots], high = new double[slots], steepest = new double[slots];
        foreach (double[] theta in thetas.SelectMany(theta => SpreadPoint.Around(system, theta)))
        {
            Array.Fill(low, double.PositiveInfinity);
            Array.Fill(high, double.NegativeInfinity);
            Array.Clear(steepest);
            for (int i = 0, edge = 0; i < points && evaluator.Evaluate(theta, (i + 0.5) * end / points, values); i++)
            {
                bool continuous = i > 0;
                for (; edge < system.Edges.Length && system.Edges[edge] <= (i + 0.5) * end / points; edge++)
                {
                    continuous = false;
                }

                TensorPrimitives.Min(low, values, low);
                TensorPrimitives.Max(high, values, high);
                if (continuous)
                {
                    TensorPrimitives.Subtract(values, previous, jump);
                    TensorPrimitives.MaxMagnitude(steepest, jump, steepest);
                }

                (values, previous) = (previous, values);
            }

            for (int slot = 0; slot < slots; slot++)
            {
                // A sum such as cos^2 + sin^2 varies by rounding alone.
                double range = high[slot] - low[slot];
                if (steepest[slot] != 0 && range > 1e-12 * Math.Abs(high[slot]))
                {
                    shortest = Math.Min(shortest, range / Math.Abs(steepest[slot]) * end / points);
                }
            }
        }

        return shortest;
    }

    /// <summary>Each slot's value, slope and curvature where that is largest in size.</summary>
    /// <param name="values">[probe][slot], at three or more evenly spaced times.</param>
    /// <param name="length">The time that the probes cover.</param>
    public static (double[] Size, double[] Slope, double[] Bend) Extremes(double[][] values, double length)
    {
        double perGap = values.Length / length;
        double[][] Differences(double[][] rows) =>
            [.. rows.Zip(rows[1..], (early, late) => late.Zip(early, (to, from) => (to - from) * perGap).ToArray())];
        static double[] Largest(double[][] rows) =>
            [.. rows[0].Select((_, slot) => rows.MaxBy(row => Math.Abs(row[slot]))![slot])];
        double[][] slopes = Differences(values);
        return (Largest(values), Largest(slopes), Largest(Differences(slopes)));
    }
}
