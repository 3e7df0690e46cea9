using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>The models that the likelihood can serve.</summary>
internal static class FilterLimits
{
    private const int MostSamples = 1 << 19;

    /// <summary>Why it cannot serve this one, or null.</summary>
    public static string? Refusal(Model model)
    {
        if (model.IsFiltered)
        {
            return "The likelihood cannot be used with a response_time: its filter needs white noise. Use the contrast.";
        }

        if (model.Record.Timing != RecordTiming.Average)
        {
            return "The likelihood needs timing = \"average\": its filter takes each sample as the record's integral "
                + "over a bin. Use the contrast.";
        }

        if ((long)model.ShotLength * model.Settings.Count > MostSamples)
        {
            return $"The likelihood takes at most {MostSamples} samples in one shot of every setting. "
                + "Sum neighbouring samples, or use the contrast.";
        }

        int size = model.Systems.Max(system => new ReducedSystem(system, StateUse.Filter).Size);
        int columns = model.Systems[0].Columns.Length;
        double terms = HermiteTerms.CountOf(columns, FilterPlan.LeastOrder + 2);
        return terms > FilterPlan.MostTerms || terms * size * size * (1 + model.Parameters.Count) > FilterPlan.MostNumbers
            ? $"The model is too large for the likelihood: its filter would have {size} states, {columns} columns "
                + $"and {model.Parameters.Count} parameters. Use fewer levels or channels, or the contrast."
            : null;
    }
}
