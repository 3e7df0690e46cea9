using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>Chooses, saves and reads how a model's records on carriers are decimated. Statistics depend on the choice.</summary>
internal static class DecimationChoice
{
    // Radians of the envelope in a block. Summing over it loses a twelfth of the square, 1%, at the box's fastest probe.
    private const double MostTurn = 0.35;
    private const int LeastWidth = 4, LeastBlocks = 32, ProbedSettings = 4;

    // An offset's derivative gets a direction of its own if the blocks miss this share of it.
    private const double MissedShare = 1e-3;

    /// <summary>Whether the model may be decimated, so that its basis says if and how.</summary>
    public static bool Applies(Model model) => model.Converters.All(converter => converter.Path.HasCarrier);

    /// <summary>One decimator for each converter, or null if the samples are better kept as they are.</summary>
    public static Decimator[]? Choose(Model model, ParameterBox box, CancellationToken cancellation)
    {
        RecordFormat record = model.Record;
        double least = Math.Max(LeastWidth, model.Converters.Max(each => Decimator.ShortestBlock(each.Path.Carrier, record)));
        double most = record.Kept / LeastBlocks;
        int stride = Math.Max(1, model.Systems.Count / ProbedSettings);
        foreach (MonitoredSystem system in model.Systems.Where((_, s) => s % stride == 0).TakeWhile(_ => most >= LeastWidth))
        {
            var speed = new EnvelopeSpeed(system, record, box);
            foreach (double[] theta in box.Probes())
            {
                cancellation.ThrowIfCancellationRequested();
                double fastest = speed.At(theta);
                most = fastest * speed.Cell > 1 ? 0 : Math.Min(most, MostTurn / (fastest * record.Dt));
            }
        }

        // Blocks that are somewhat too wide for the box's fastest corner are still better than none.
        if (most < Math.Max(LeastWidth, least / 2) || least > record.Kept / LeastBlocks)
        {
            return null;
        }

        int widest = (int)Math.Max(most, Math.Ceiling(least - 1e-9));
        int width = Enumerable.Range(0, widest / 3).Select(less => widest - less)
            .FirstOrDefault(each => each >= least - 1e-9 && record.Kept % each == 0, widest);
        return WithOffsets(model, box, width);
    }

    public static void Write(BinaryWriter writer, Decimator?[] decimators)
    {
        writer.Write(decimators[0]?.Width ?? 0);
        writer.Write(decimators[0]?.Offsets.Length ?? 0);
        foreach (double[] row in decimators.SelectMany(decimator => decimator?.Offsets ?? []))
        {
            writer.WriteDoubles(row);
        }
    }

    public static Decimator[]? Read(SavedReader reader, Model model)
    {
        int width = reader.ReadCount(model.Record.Kept), offsets = reader.ReadCount(Decimator.MostOffsets);
        SavedReader.Require(width != 1);
        return width == 0 ? null : [.. model.Converters.Select(converter => new Decimator(
            converter.Path.Carrier, model.Record, width,
            [.. Enumerable.Range(0, offsets).Select(_ => reader.ReadDoubles(model.Record.Kept))]))];
    }

    // Null if the offsets can take too many shapes. All converters on one carrier get the same directions.
    private static Decimator[]? WithOffsets(Model model, ParameterBox box, int width)
    {
        List<double[]> slopes = [.. OffsetSlopes(model, box)];
        var byCarrier = model.Converters.Select(converter => converter.Path.Carrier).Distinct().ToDictionary(
            carrier => carrier, carrier => Missed(new(carrier, model.Record, width, []), slopes));
        int count = byCarrier.Values.Min(rows => rows.Count);
        return byCarrier.Values.Any(rows => rows.Count > Decimator.MostOffsets) ? null
            : [.. model.Converters.Select(converter => new Decimator(
                converter.Path.Carrier, model.Record, width, [.. byCarrier[converter.Path.Carrier].Take(count)]))];
    }

    private static IEnumerable<double[]> OffsetSlopes(Model model, ParameterBox box)
    {
        foreach (MonitoredSystem system in model.Systems)
        {
            var frontEnd = new FrontEnd(system, model.Record, box);
            var offsets = new OffsetRecord(frontEnd, box.Count);
            foreach (double[] theta in box.Probes().Take(system.MovingOffsets is null ? 1 : int.MaxValue))
            {
                for (int k = 0; k < frontEnd.Converters.Length && offsets.MoveTo(theta); k++)
                {
                    foreach (int a in Enumerable.Range(0, box.Count).Where(a => OffsetRecord.DependsOn(system, k, a)))
                    {
                        var x = new double[frontEnd.Converters.Length * frontEnd.Bins];
                        offsets.Fill(1 + a, [.. Enumerable.Repeat(1.0, system.Coefficients.Slots)], 1, x);
                        yield return frontEnd.Column(x, k).ToArray();
                    }
                }
            }
        }
    }

    private static List<double[]> Missed(Decimator blocks, List<double[]> slopes)
    {
        List<double[]> rows = [];
        foreach (double[] slope in slopes.TakeWhile(_ => rows.Count <= Decimator.MostOffsets))
        {
            double[] rest = new double[slope.Length], sums = new double[blocks.Length];
            blocks.Apply(slope, sums);
            TensorPrimitives.Subtract<double>(slope, blocks.Expand(sums), rest);
            Orthonormal.TryAdd(
                rows, rest, MissedShare * TensorPrimitives.Norm<double>(slope) / TensorPrimitives.Norm<double>(rest));
        }

        return rows;
    }
}
