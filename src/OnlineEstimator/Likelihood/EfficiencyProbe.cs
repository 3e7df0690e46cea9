using OnlineSme.Diagnostics;
using OnlineSme.Dynamics;
using OnlineSme.Filtering;
using OnlineSme.Inference;
using OnlineSme.Models.Compilation;

namespace OnlineSme.Likelihood;

/// <summary>The likelihood's own <c>missing_effect</c>: a score test of efficiencies that the model takes as known.</summary>
/// <remarks>
/// The likelihood leans on the efficiency far more than the mean record can check it. So the filter carries one more derivative,
/// by a factor on every efficiency, which stays at 1. It comes after the model's own parameters, and before any gains.
/// </remarks>
internal sealed class EfficiencyProbe
{
    // The filter's size limit must not be reached sooner for the probe's sake.
    private const int Headroom = 8;

    private readonly Model _model;

    private EfficiencyProbe(Model model, Model probed)
    {
        _model = model;
        Place = model.Parameters.Count;
        Filtered = GainParameters.Model(probed);
    }

    /// <summary>The index of the factor among the filter's parameters.</summary>
    public int Place { get; }

    /// <summary>The model that the filter runs.</summary>
    public Model Filtered { get; }

    /// <summary>Null if every efficiency is fitted, or the filter has no room.</summary>
    public static EfficiencyProbe? For(Model model)
    {
        double size = model.Systems.Max(system => new ReducedSystem(system, StateUse.Filter).Size);
        double terms = HermiteTerms.CountOf(model.Systems[0].Columns.Length, HermiteTerms.LeastOrder + 2);
        return Headroom * terms * size * size * (2 + model.Parameters.Count) <= FilterPlan.MostNumbers
            && model.Systems.Any(system => system.Columns.Any(column => !system.IsFitted(column.Efficiency)))
            && ModelVariants.WithEfficiencyFactor(model) is { } probed && FilterLimits.Refusal(probed) is null
            ? new(model, probed)
            : null;
    }

    /// <summary>A vector of the likelihood's parameters, with a value for the factor.</summary>
    public double[] Insert(double[] theta, double factor) => [.. theta[..Place], factor, .. theta[Place..]];

    public double[] Remove(double[] theta) => [.. theta[..Place], .. theta[(Place + 1)..]];

    /// <summary>The flaw, if the shots ask for another efficiency, and the share by which the signal would then change.</summary>
    public (Flaw Flaw, double Misfit)? Test(PooledFit fit, ParameterBox box)
    {
        // Per shot and in unit coordinates, with the factor last.
        Quadratic sums = fit.Total.Probed!;
        int p = box.Count;
        long shots = fit.Total.Shots;
        int From(int a) => a == p ? Place : a < Place ? a : a + 1;
        double[] scales = [.. box.Widths, 1];
        var all = new Quadratic(p + 1);
        Lanes.AddScaled([.. scales.Select((scale, a) => scale * sums.Score[From(a)])], 1.0 / shots, all.Score);
        all.Information.Add(1.0 / shots, SmallMatrix.Of(p + 1, (a, b) => sums.Information[From(a), From(b)]).Scaled(scales));
        all.Scatter.Add(1.0 / shots, SmallMatrix.Of(p + 1, (a, b) => sums.Scatter[From(a), From(b)]).Scaled(scales));
        var priors = new Priors(box);
        priors.AddTo(all, box.ToUnit(fit.Total.Theta), shots);
        priors.AddToScatter(all.Scatter, shots);

        var test = ScoreTest.Of(all, PseudoInverse.Of(SmallMatrix.Of(p, (a, b) => all.Information[a, b])).Inverse, p, shots);

        // Near an efficiency of 1 the score is skewed, and often asks for more than there can be. That much is no evidence.
        var phrases = new SuspectPhrases(_model, fit.Theta[..Place]);
        double size = Math.Min(test.Size, (1 / Enumerable.Range(0, _model.Converters.Length).Max(phrases.Efficiency)) - 1);
        double level = test.CanBeSeen ? Tails.ChiSquare(Math.Pow(size / test.Error, 2), 1, shots - 1) : 1;
        if (!(level < TestLevels.LikelihoodSuspect))
        {
            return null;
        }

        Cause cause = phrases.OfEfficiency(1 + size, test.Shift(box, size)[..Place]);
        bool hint = level > TestLevels.Sure * TestLevels.LikelihoodSuspect;
        return (new(WarningCodes.MissingEffect, [cause]) { IsHint = hint }, Math.Abs(size) / 2);
    }
}
