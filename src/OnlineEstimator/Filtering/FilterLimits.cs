using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>The models that the likelihood can serve.</summary>
internal static class FilterLimits
{
    private const int MostSamples = 1 << 19;

    // The elements of rho for 32 levels. A shot then takes some ten milliseconds.
    private const int MostStates = 1024;

    /// <summary>Like <see cref="Refusal"/>, but it also tries to undo the detectors, which takes longer.</summary>
    public static string? RefusalAfterTrial(Model model) => Refusal(model)
        ?? (model.Systems.All(system => system.IsIdeal)
            || new WhiteRecords(GainParameters.Model(model)).Obstacle() is not { } obstacle
            ? null
            : $"Use the contrast: the likelihood cannot serve this model, because {obstacle}");

    /// <summary>Why it cannot serve this one, or null.</summary>
    public static string? Refusal(Model model)
    {
        if (model.Systems.Select(Mixture.Refusal).FirstOrDefault(refusal => refusal is not null) is { } ofSpread)
        {
            return ofSpread;
        }

        if (model.Record.Timing != RecordTiming.Average && !model.IsSmoothed)
        {
            return "The likelihood needs timing = \"average\", unless every channel has a filter: it takes each sample as the "
                + "record's integral over a bin. Use the contrast.";
        }

        if (model.Parameters.Count + GainParameters.Count(model) > ModelLimits.Parameters)
        {
            return $"The likelihood fits the calibrated gains too, which makes over {ModelLimits.Parameters} parameters. "
                + "Use the contrast.";
        }

        if ((long)model.ShotLength * model.Settings.Count > MostSamples)
        {
            return $"The likelihood takes at most {MostSamples} samples in one shot of every setting. "
                + "Sum neighbouring samples, or use the contrast.";
        }

        int size = model.Systems.Max(system => new ReducedSystem(system, StateUse.Filter).Size);
        int columns = model.Systems[0].Columns.Length;
        return size > MostStates || !HermiteTerms.CanMake(columns, HermiteTerms.LeastOrder + 2)
            ? $"The model is too large for the likelihood: its filter would have {size} states and {columns} columns. "
                + "Use fewer levels or channels, or the contrast."
            : null;
    }
}
