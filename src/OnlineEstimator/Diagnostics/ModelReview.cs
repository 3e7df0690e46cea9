using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>What a review makes of the model itself.</summary>
internal sealed record ModelFindings
{
    public EstimateWarning? WeakSignal { get; init; }

    /// <summary>The warning that the contrast is far from quadratic.</summary>
    public EstimateWarning? TooFlat { get; init; }

    /// <inheritdoc cref="LocalFit.Flattening"/>
    public Flatness[]? Flattening { get; init; }

    /// <inheritdoc cref="LocalFit.Flaws"/>
    public IReadOnlyList<Flaw> Flaws { get; init; } = [];

    /// <inheritdoc cref="LocalFit.Tolerated"/>
    public SmallMatrix? Tolerated { get; init; }

    /// <inheritdoc cref="SuspectTrials.Likeliest"/>
    public (string What, double Misfit)? Likeliest { get; init; }
}

/// <summary>Asks whether the signal is strong enough for the errors to hold, and then what the model lacks.</summary>
internal sealed class ModelReview(ContrastFit fit, ModelNoise modelNoise)
{
    private readonly SuspectDirections _directions = new(fit.Tables);
    private readonly TruncationCheck _truncation = new(fit.Tables);
    private readonly ShapeCheck _shape = new(fit);

    /// <param name="noise">The measured noise.</param>
    /// <param name="widening">Set while shots are correlated.</param>
    /// <param name="dof">The degrees of freedom of the sandwich.</param>
    /// <param name="test">The fit test.</param>
    public ModelFindings Run(NoiseLevels noise, Widening? widening, double dof, GoodnessOfFit? test)
    {
        Model model = fit.Tables.Model;
        bool coloured = noise.Coloured || model.Systems[0].IsShaped || model.IsFiltered;
        if (SuspectScores.Of(fit, _directions, new(fit, modelNoise), coloured) is not { } scores)
        {
            return new();
        }

        // Gains and offsets alone have one maximum, however weak the signal; and a mean record of zero has none.
        bool nonlinear = fit.Tables.Settings.Any(setting => setting.Equations.DynamicParameters.Length > 0);
        double factor = widening?.Largest(model) ?? 1, strength = scores.SignalStrength() / Math.Sqrt(OfSignal(widening));
        if (nonlinear && scores.SignalEnergy > fit.Point.Negligible + 1e-20 && WeakSignal.Warning(
            fit, strength, TestLevels.WeakSignal, scores.Test(scores.Suspects[0]), scores.SignalEnergy) is { } weak)
        {
            return new() { WeakSignal = weak };
        }

        SuspectTrials effects = new MissingEffects(fit, scores).Run(
            MixerCheck.Run(fit, modelNoise, noise), factor, factor > 1 ? Math.Min(dof, 4 * widening!.Dof) : dof,
            () => ResetCheck.Run(fit, modelNoise, noise));
        Flaw? truncation = _truncation.Run(fit.Point, fit.Statistics, fit.Sandwich.Bread.Inverse, fit.Mixer);
        Flatness[]? flattening = nonlinear ? _shape.Run() : null;
        return new()
        {
            TooFlat = _shape.Warning(flattening),
            Flattening = flattening,
            Flaws = [.. new[] { truncation }.OfType<Flaw>(), .. effects.Flaws],
            Tolerated = effects.ToleratedWith(test),
            Likeliest = effects.Likeliest,
        };
    }

    // An offset's wander says nothing about the signal.
    private double OfSignal(Widening? widening) => fit.Tables.Settings.SelectMany(setting => setting.Equations.DynamicParameters)
        .Select(a => widening?.Factors[a] ?? 1).DefaultIfEmpty(1).Max();
}
