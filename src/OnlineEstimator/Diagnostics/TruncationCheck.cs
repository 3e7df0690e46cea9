using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary><c>truncation</c>: how far a few more levels would move an estimate, I^-1 G (mu - mu'). For one thread.</summary>
/// <remarks>This needs no test, since mu' is the model's own record with those levels.</remarks>
internal sealed class TruncationCheck(ContrastTables tables)
{
    private readonly MeanRecord?[] _means = new MeanRecord?[tables.Settings.Length];
    private AlignedMatrix? _record;

    /// <summary>Null without an oscillator, and where a larger one takes too much work.</summary>
    /// <param name="point">It must hold the mean records of the statistics' settings.</param>
    /// <param name="statistics">Give each setting's share.</param>
    /// <param name="bread">I^-1 at the point.</param>
    /// <param name="mixer">What has been undone in its records, if anything.</param>
    public Flaw? Run(ContrastPoint point, RecordStatistics statistics, SmallMatrix bread, Mixer? mixer)
    {
        if (tables.Enlarged is not { } enlarged)
        {
            return null;
        }

        double[] pull = new double[point.X.Length], part = new double[point.X.Length];
        foreach (int setting in statistics.Active)
        {
            MeanRecord mean = _means[setting] ??= new(enlarged[setting]);
            if (!mean.Evaluate(point.X, _record ??= mean.NewResult(), mixer))
            {
                return null;
            }

            TensorPrimitives.Subtract(point.Records[setting].Row(0), _record.Row(0), _record.Row(0));
            MatrixKernels.Dots(point.Slopes(setting), _record.Slice(0, 1), part, 0);
            Lanes.AddScaled(part, statistics.Share(setting), pull);
        }

        return Of(tables.Model, tables.Box, bread * pull);
    }

    /// <summary>The flaw for a step in unit coordinates.</summary>
    public static Flaw Of(Model model, ParameterBox box, double[] shift)
    {
        string sizes = Phrases.List(model.Ladders.Select(size => Invariant($"{size}")));
        return new(WarningCodes.Truncation,
        [
            new(
                $"too few levels: the truncation at {sizes} shows in its mean record",
                "add levels until this warning goes",
                [.. shift.Zip(box.Widths, (step, width) => step * width)]),
        ]);
    }
}
