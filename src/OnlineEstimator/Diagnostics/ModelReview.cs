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

    /// <inheritdoc cref="MissingEffects.Likeliest"/>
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
        if (nonlinear && strength < TestLevels.WeakSignal && fit.Sandwich.Bread.Nullity < fit.Tables.Box.Count
            && scores.SignalEnergy > fit.Point.Negligible + 1e-20 && !IsNullMeasurement(scores))
        {
            return new() { WeakSignal = Weak(strength) };
        }

        var effects = new MissingEffects(
            fit, scores, MixerCheck.Run(fit, modelNoise, noise), factor, factor > 1 ? Math.Min(dof, 4 * widening!.Dof) : dof,
            () => ResetCheck.Run(fit, modelNoise, noise));
        SmallMatrix? absorbable = Absorbable(scores, test);
        Flaw? truncation = _truncation.Run(fit.Point, fit.Statistics, fit.Sandwich.Bread.Inverse, fit.Mixer);
        Flatness[]? flattening = nonlinear ? _shape.Run() : null;
        return new()
        {
            TooFlat = _shape.Warning(flattening),
            Flattening = flattening,
            Flaws = [.. new[] { truncation }.OfType<Flaw>(), .. effects.Flaws],
            Tolerated = absorbable is null ? effects.Tolerated : effects.Tolerated?.Plus(1, absorbable) ?? absorbable,
            Likeliest = effects.Likeliest,
        };
    }

    private static EstimateWarning Weak(double strength) => new(
        WarningCodes.WeakSignal,
        $"The fitted signal stands only {Numerals.Fixed(Math.Max(0, strength), 1)} standard deviations above the noise, "
        + $"and needs {Numerals.Plain(TestLevels.WeakSignal)}: this maximum may be one of the noise. Take more shots.",
        Blocking: true);

    // An offset's wander says nothing about the signal.
    private double OfSignal(Widening? widening) => fit.Tables.Settings.SelectMany(setting => setting.Equations.DynamicParameters)
        .Select(a => widening?.Factors[a] ?? 1).DefaultIfEmpty(1).Max();

    // A flaw that leaves a misfit in the residual may have put as much along any parameter: (misfit |mu|)^2 I^-1.
    private SmallMatrix? Absorbable(SuspectScores scores, GoodnessOfFit? test) =>
        test?.PValue < TestLevels.PoorFit && test.Misfit < fit.Tables.Model.Estimation.MisfitTolerance
            ? test.Misfit * test.Misfit * scores.SignalEnergy * fit.Sandwich.Bread.Inverse.Scaled(fit.Tables.Box.Widths)
            : null;

    // A signal that is tuned to zero is measured like any other, if the model passes straight through zero: the shots then say as
    // much about every parameter with no signal as with this one. A frequency, say, would be lost.
    private bool IsNullMeasurement(SuspectScores scores)
    {
        const double MostLeft = 0.1, LeastKept = 0.5;
        ScoreTest signal = scores.Test(scores.Suspects[0]);
        var silent = new ContrastPoint(
            fit.Tables, [.. fit.Point.X.Select((x, a) => fit.Tables.Box.Confine(a, x + signal.Direction[a]))]);
        return signal.Information < MostLeft * scores.SignalEnergy && fit.Function.Measure(silent, fit.Statistics)
            && Enumerable.Range(0, silent.X.Length).All(a => silent.Information[a, a] >= LeastKept * fit.Point.Information[a, a]);
    }
}
