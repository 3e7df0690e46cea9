using OnlineSme.Contrast;
using OnlineSme.Filtering;

namespace OnlineSme.Planning;

/// <summary>What a run at given parameters can determine, and how many shots that takes with each estimator.</summary>
internal sealed class RunPlan
{
    /// <param name="model">The model.</param>
    /// <param name="theta">The parameters to plan at.</param>
    /// <param name="halfWidths">The wanted half-width of each parameter's interval; null where any will do.</param>
    /// <param name="stop">Ends the work.</param>
    /// <exception cref="ArgumentException">The model is undefined at these parameters.</exception>
    public RunPlan(Model model, double[] theta, double?[] halfWidths, CancellationToken stop)
    {
        Model = model;
        Theta = theta;
        HalfWidths = halfWidths;
        Contrast = new(new ContrastTables(model, null, stop), theta);
        Rivals = Contrast.Rivals();
        Sampling = Contrast.Sampling();
        stop.ThrowIfCancellationRequested();

        // The likelihood starts from the contrast's estimate, so it is no help where that is undetermined.
        string? refusal = FilterLimits.RefusalAfterTrial(model)
            ?? (Contrast.V is null ? "It starts from the contrast, which must determine every parameter." : null);
        LikelihoodV = refusal is null ? FisherInformation.Bound(model, theta) : null;
        LikelihoodRefusal =
            LikelihoodV is null ? refusal ?? "Its filter would be too costly for this model at these values." : null;
    }

    public Model Model { get; }

    public double[] Theta { get; }

    public double?[] HalfWidths { get; }

    public ExperimentPlan Contrast { get; }

    public IReadOnlyList<Rival> Rivals { get; }

    public EstimateWarning? Sampling { get; }

    public double[][]? LikelihoodV { get; }

    /// <summary>Why there is no <see cref="LikelihoodV"/>.</summary>
    public string? LikelihoodRefusal { get; }

    /// <summary>Whether no other point of the box, near or far, gives the same mean record.</summary>
    public bool Identifiable => Contrast.V is not null && Rivals.All(rival => rival.Shots is not null);

    /// <summary>Those on a bound, where a fit is often not usable.</summary>
    public IEnumerable<string> AtBound =>
        Model.Parameters.Where((p, a) => !p.Periodic && (Theta[a] == p.Min || Theta[a] == p.Max)).Select(p => p.Name);

    public double? Variance(EstimatorKind kind, int a) =>
        kind == EstimatorKind.Likelihood ? LikelihoodV?[a][a] : Contrast.Variances[a];

    /// <summary>How many times fewer shots the likelihood needs than the contrast, in a long run.</summary>
    public double? Saving(int a) => Contrast.Variances[a] / LikelihoodV?[a][a];

    public ShotBudget? Budget(EstimatorKind kind, int a) =>
        Variance(kind, a) is { } variance && HalfWidths[a] is { } halfWidth ? ShotBudget.For(Model, variance, halfWidth) : null;

    /// <summary>The shots that reach every wanted precision.</summary>
    public ShotBudget? Budget(EstimatorKind kind) =>
        ShotBudget.Largest(
            [.. Enumerable.Range(0, Theta.Length).Where(a => HalfWidths[a] is not null).Select(a => Budget(kind, a))]);
}
