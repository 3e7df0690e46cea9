using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary><c>undersampled</c>: most of what the signal says about a parameter averages out within the bins.</summary>
/// <remarks>
/// The record is worked out again in finer bins. Unlike the generator's eigenvalues, this ignores fast modes that are never
/// excited or never seen.
/// </remarks>
internal sealed class SamplingCheck(ContrastTables tables)
{
    public const int Parts = 7;
    public const int MaxBins = 1024;

    // The share of its power that an oscillation at the Nyquist frequency keeps when it is averaged over bins.
    private const double NyquistShare = 4 / (Math.PI * Math.PI);

    private readonly (MeanRecord Mean, AlignedMatrix Record)?[] _fine =
        new (MeanRecord, AlignedMatrix)?[tables.Settings.Length];

    public EstimateWarning? Run(double[] x, IEnumerable<int> settings)
    {
        double[] kept = new double[x.Length], all = new double[x.Length];

        // Decimation has checked that even whole blocks of samples follow the signal.
        foreach (int setting in settings.Where(setting => tables.Settings[setting].FrontEnd.Decimators[0] is null))
        {
            var (mean, record) = _fine[setting] ??= Refine(tables.Settings[setting]);
            for (int a = mean.Evaluate(x, record) ? 0 : x.Length; a < x.Length; a++)
            {
                Span<double> slope = record.Row(1 + a);
                all[a] += TensorPrimitives.SumOfSquares<double>(slope);
                for (int at = 0; at < slope.Length; at += Parts)
                {
                    double sum = TensorPrimitives.Sum<double>(slope.Slice(at, Parts));
                    kept[a] += sum * sum / Parts;
                }
            }
        }

        string[] names = [.. Enumerable.Range(0, x.Length).Where(a => all[a] > 1e-18 && kept[a] < NyquistShare * all[a])
            .Select(a => tables.Box.Parameters[a].Name)];
        return names.Length == 0 ? null : new(
            WarningCodes.Undersampled,
            $"The signal that carries {Phrases.List(names)} changes faster than it is sampled, so a slower alias may fit too. "
            + "Use narrower bins, or bounds that leave out the aliases.",
            Blocking: false);
    }

    private static (MeanRecord, AlignedMatrix) Refine(SettingModel setting)
    {
        RecordFormat record = setting.Record;
        double firstKept = record.Start + (record.DropFirst * record.Dt);
        var fine = new RecordFormat(record.Dt / Parts, Parts * Math.Min(record.Kept, MaxBins), firstKept);
        var mean = new MeanRecord(new(setting.System.AtBaseband(), fine, setting.Box, setting.FeatureTime));
        return (mean, mean.NewResult());
    }
}
